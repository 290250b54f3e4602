/* The audio. In real time, nothing that `process` calls waits or allocates. */
#include <math.h>

#include "plugin.h"

enum { HIGHEST_RATE = 1 << 20, LARGEST_BLOCK = 1 << 24 }; /* the worker has the real limits */

static V3Result set_speakers(void *self, uint64_t *in, int32_t ins, uint64_t *out, int32_t outs) {
    Plugin *plugin = plugin_of(self);
    Engine *engine = &plugin->engine;
    if (ins != 1 || outs < 1 || outs > 1 + (int32_t)engine->manifest.effect.stem_count)
        return V3_FALSE;
    if (!in[0] || !out[0] || __builtin_popcountll(in[0]) > 2) return V3_FALSE;
    for (int bus = 0; bus < outs; bus++)
        if (__builtin_popcountll(out[bus]) > 2) return V3_FALSE;
    plugin->input_speakers = in[0];
    memcpy(plugin->output_speakers, out, outs * sizeof *out);
    engine_lock(engine);
    Format format = engine->format;
    format.channels = __builtin_popcountll(in[0]);
    engine_set_format(engine, format);
    engine_unlock(engine);
    return V3_OK;
}

static V3Result get_speakers(void *self, int32_t direction, int32_t bus, uint64_t *speakers) {
    Plugin *plugin = plugin_of(self);
    int32_t last = direction == V3_INPUT ? 0 : plugin->engine.manifest.effect.stem_count;
    if (bus < 0 || bus > last) return V3_INVALID_ARGUMENT;
    *speakers = direction == V3_INPUT ? plugin->input_speakers : plugin->output_speakers[bus];
    return V3_OK;
}

static V3Result takes_sample_size(void *self, int32_t size) {
    return size == V3_FLOAT_32 ? V3_OK : V3_FALSE;
}

static V3Result set_up(void *self, V3Setup *setup) {
    if (setup->sample_size != V3_FLOAT_32) return V3_FALSE;
    Engine *engine = &plugin_of(self)->engine;
    int32_t rate = lrint(fmin(fmax(setup->rate, 1), HIGHEST_RATE));
    int32_t block = fmin(fmax(setup->largest_block, 1), LARGEST_BLOCK);
    engine_lock(engine);
    Format format = {rate, engine->format.channels, block, setup->mode != V3_OFFLINE};
    engine_set_format(engine, format);
    engine_unlock(engine);
    return V3_OK;
}

/* Only the worker knows, and some hosts ask before they activate: this can be what starts it. */
static uint32_t latency(void *self) {
    Engine *engine = &plugin_of(self)->engine;
    if (engine->stale) {
        engine_lock(engine);
        engine_prepare(engine);
        engine_unlock(engine);
    }
    return engine->latency;
}

static uint32_t tail(void *self) { return plugin_of(self)->engine.latency; }

static V3Result set_processing(void *self, uint8_t on) {
    if (!on) plugin_of(self)->paused = true;
    return V3_OK;
}

/* The last point of each parameter holds for the block; the worker smooths the gains. */
static void take_changes(Plugin *plugin, V3Changes **changes) {
    for (int32_t n = 0; changes && n < (*changes)->count(changes); n++) {
        V3Points **points = (*changes)->get(changes, n);
        int32_t count = points ? (*points)->count(points) : 0, offset;
        double normalised;
        if (count > 0 && (*points)->get(points, count - 1, &offset, &normalised) == V3_OK)
            plugin_set_normalised(plugin, (*points)->id(points), normalised);
    }
}

static void report_health(Plugin *plugin, V3Changes **changes) {
    Engine *engine = &plugin->engine;
    for (uint32_t n = 0; n < engine->manifest.effect.parameter_count; n++) {
        const Parameter *meter = &engine->manifest.parameters[n];
        if (!is_meter(meter)) continue;
        double value = meter->role == FAILED ? engine->failed : engine->late_blocks;
        engine->values[n] = value;
        if (!changes || value == plugin->reported[n]) continue;
        int32_t index;
        V3Points **points = (*changes)->add(changes, &meter->id, &index);
        if (points) (*points)->add(points, 0, parameter_normalised(meter, value), &index);
        plugin->reported[n] = value;
    }
}

static bool is_bypassed(Engine *engine) {
    for (uint32_t n = 0; n < engine->manifest.effect.parameter_count; n++)
        if (engine->manifest.parameters[n].role == BYPASS) return engine->values[n];
    return false;
}

static void silence(V3Block *block) {
    for (int bus = 0; block->outputs && bus < block->output_count; bus++) {
        V3Bus *output = &block->outputs[bus];
        for (int channel = 0; output->samples && channel < output->channels; channel++)
            if (output->samples[channel])
                memset(output->samples[channel], 0, block->frames * sizeof(float));
    }
}

/* A worker that died while idle is only found out by the first try. */
static bool feed_and_wait(Engine *engine) {
    for (int tries = 0; tries < 2; tries++) {
        while (engine_feed(engine)) {}
        if (engine->stream->done == engine->stream->written) return true;
    }
    return false;
}

/* False if any of the block's output is not the worker's. Needs the lock to wait, else the gate. */
static bool render(Plugin *plugin, V3Block *block, bool wait) {
    Engine *engine = &plugin->engine;
    Stream *stream = engine->stream;
    if (!stream) {
        silence(block);
        return false;
    }
    bool begun_again = plugin->generation != engine->generation;
    if (atomic_exchange(&plugin->paused, false) || begun_again) {
        notes_end(&plugin->notes, block->events_out, 0);
        plugin->notes.stopped_at = stream->cut = stream->written;
        plugin->generation = engine->generation;
    }
    notes_follow_transport(&plugin->notes, stream, block);
    bool whole = true, bypass = is_bypassed(engine);
    for (int offset = 0; offset < block->frames; offset += SLICE) {
        int count = block->frames - offset < SLICE ? block->frames - offset : SLICE;
        stream_write(stream, block, offset, count);
        if (wait) whole &= feed_and_wait(engine);
        else if (stream_has_batch(stream)) bell_ring(engine->bell);
        whole &= stream_read(stream, block, offset, count, bypass);
        notes_send(&plugin->notes, stream, block->events_out, offset, count, bypass);
    }
    return whole;
}

static V3Result process(void *self, V3Block *block) {
    Plugin *plugin = plugin_of(self);
    Engine *engine = &plugin->engine;
    take_changes(plugin, block->changes_in);
    if (block->frames <= 0) return V3_OK;
    if (block->sample_size != V3_FLOAT_32) return V3_INVALID_ARGUMENT;

    /* The block says which mode it is in, since a host may go offline without a new setup. */
    bool whole = false, wait = block->mode == V3_OFFLINE || !engine->buffered;
    if (wait) {
        engine_lock(engine);
        whole = render(plugin, block, true);
        if (!whole) engine->spoiled = true;
        engine_unlock(engine);
    } else if (!atomic_flag_test_and_set(&engine->gate)) {
        whole = render(plugin, block, false);
        atomic_flag_clear(&engine->gate);
    } else {
        silence(block);
    }
    engine->late_blocks += !whole;
    report_health(plugin, block->changes_out);
    if (whole || !wait) return V3_OK;
    sound_alarm(plugin);
    return V3_FALSE;
}

static uint32_t needs(void *self) { return V3_NEEDS_TRANSPORT; }

const V3Processor PROCESSOR = {
    .unknown = PLUGIN_UNKNOWN,
    .set_speakers = set_speakers,
    .get_speakers = get_speakers,
    .takes_sample_size = takes_sample_size,
    .latency = latency,
    .set_up = set_up,
    .set_processing = set_processing,
    .process = process,
    .tail = tail,
};

const V3Needs NEEDS = {PLUGIN_UNKNOWN, needs};
