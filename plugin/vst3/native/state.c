/* What the host saves in its project: a Header, a Saved for each parameter, and the setup.
 *
 * Numbers are little-endian. A parameter's id is the CRC-32 of its name and its value is plain, so
 * a state outlives changes to the order and the ranges. A state that is refused changes nothing.
 */
#include <math.h>
#include <stdio.h>

#include "plugin.h"

enum { STATE_VERSION = 1, MOST_SAVED = 1024, CHUNK_BYTES = 1 << 16 };
#define MAGIC "unbraid"

typedef struct {
    char magic[8];
    uint32_t version, kind, value_count, setup_bytes;
    uint32_t checksum; /* FNV-1a, of all that follows the header */
} Header;

typedef struct {
    uint64_t id;
    double value;
} Saved;

static uint32_t checksum(const Bytes *body) {
    uint32_t sum = 2166136261u;
    for (size_t n = 0; n < body->size; n++) sum = (sum ^ (uint8_t)body->data[n]) * 16777619u;
    return sum;
}

static bool read_exactly(V3Stream **stream, void *target, int32_t size) {
    for (int32_t count; size; size -= count, target = (char *)target + count) {
        count = 0;
        (*stream)->read(stream, target, size, &count);
        if (count <= 0 || count > size) return false;
    }
    return true;
}

static bool write_exactly(V3Stream **stream, const void *source, int32_t size) {
    for (int32_t count; size; size -= count, source = (const char *)source + count) {
        count = 0;
        if ((*stream)->write(stream, source, size, &count) != V3_OK || count <= 0) return false;
    }
    return true;
}

/* NULL, or the reason to refuse it. Memory grows with what arrives, not with what is claimed. */
static const char *read_checked(V3Stream **stream, Kind kind, Header *header, Bytes *body) {
    static const char DAMAGED[] = "is damaged: open an earlier save";
    if (!read_exactly(stream, header, sizeof *header) || memcmp(header->magic, MAGIC, sizeof MAGIC))
        return DAMAGED;
    if (header->version > STATE_VERSION) return "has a newer format: upgrade unbraid";
    if (!header->version || header->value_count > MOST_SAVED ||
        header->setup_bytes > LARGEST_MESSAGE)
        return DAMAGED;
    if (header->kind != kind) return "is the other effect's: load it into that one";
    size_t size = header->value_count * sizeof(Saved) + header->setup_bytes;
    while (body->size < size) {
        size_t count = size - body->size < CHUNK_BYTES ? size - body->size : CHUNK_BYTES;
        void *room = bytes_extend(body, count);
        if (!room || !read_exactly(stream, room, count)) return DAMAGED;
    }
    return header->setup_bytes && checksum(body) == header->checksum ? NULL : DAMAGED;
}

static void take_values(const Manifest *manifest, const Saved *saved, int count, double values[]) {
    for (uint32_t n = 0; n < manifest->effect.parameter_count; n++) {
        const Parameter *parameter = &manifest->parameters[n];
        double value = parameter->initial;
        for (int k = 0; k < count; k++)
            if (saved[k].id == parameter->id && !isnan(saved[k].value)) value = saved[k].value;
        value = fmin(fmax(value, parameter->minimum), parameter->maximum);
        values[n] = parameter->steps ? round(value) : value;
    }
}

V3Result state_read(void *self, V3Stream **stream) {
    if (!stream) return V3_INVALID_ARGUMENT;
    Plugin *plugin = plugin_of(self);
    const Manifest *manifest = &plugin->engine.manifest;
    Header header;
    Bytes body = {0};
    const char *refusal = read_checked(stream, manifest->effect.kind, &header, &body);
    if (refusal) {
        fprintf(stderr, "unbraid: the plugin's saved state %s\n", refusal);
        bytes_free(&body);
        return V3_FALSE;
    }
    double values[MOST_PARAMETERS];
    take_values(manifest, (const Saved *)body.data, header.value_count, values);
    memmove(body.data, body.data + body.size - header.setup_bytes, header.setup_bytes);
    body.size = header.setup_bytes;
    plugin_load(plugin, values, &body);
    return V3_OK;
}

V3Result state_write(void *self, V3Stream **stream) {
    if (!stream) return V3_INVALID_ARGUMENT;
    Engine *engine = &plugin_of(self)->engine;
    Header header = {MAGIC, STATE_VERSION, engine->manifest.effect.kind, 0, 0, 0};
    Bytes body = {0};
    bool ok = true;
    note_saving(plugin_of(self));
    for (uint32_t n = 0; n < engine->manifest.effect.parameter_count; n++) {
        const Parameter *parameter = &engine->manifest.parameters[n];
        if (is_meter(parameter)) continue;
        ok &= bytes_append(&body, &(Saved){parameter->id, engine->values[n]}, sizeof(Saved));
        header.value_count++;
    }
    ok &= engine_copy_setup(engine, &body);
    header.setup_bytes = body.size - header.value_count * sizeof(Saved);
    header.checksum = checksum(&body);
    ok = ok && write_exactly(stream, &header, sizeof header) &&
         write_exactly(stream, body.data, body.size);
    bytes_free(&body);
    return ok ? V3_OK : V3_FALSE;
}
