/* The host's plugin window. It stays empty: while it is open, so is the editor, in a process and a
 * window of its own, and a timer on the host's interface thread carries its edits to the host. */
#include <math.h>

#include "plugin.h"

enum { WIDTH = 320, HEIGHT = 24, TICK_MS = 30, MOST_MISSED_TICKS = 10 };

typedef struct {
    Facet facet;
    atomic_uint references;
    V3Unknown **frame;
    Ticker *ticker;
    int missed_ticks;
} View;

static void announce_edit(Plugin *plugin, const Parameter *parameter, double plain) {
    V3Handler **handler = plugin->handler;
    if (!handler) return;
    (*handler)->begin_edit(handler, parameter->id);
    (*handler)->edit(handler, parameter->id, parameter_normalised(parameter, plain));
    (*handler)->end_edit(handler, parameter->id);
}

static void announce_unsaved(Plugin *plugin) {
    void *found;
    V3Handler **handler = plugin->handler;
    if (!handler || (*handler)->unknown.query(handler, V3_HANDLER_2_ID, &found) != V3_OK) return;
    V3Handler2 **extended = found;
    (*extended)->set_dirty(extended, true);
    (*extended)->unknown.release(extended);
}

static void tick(void *context) {
    View *view = context;
    Plugin *plugin = plugin_of(view);
    Engine *engine = &plugin->engine;
    if (!engine_try_lock(engine)) { /* the feeder has it, and may always if it is overloaded */
        if (++view->missed_ticks < MOST_MISSED_TICKS) return;
        engine_lock(engine);
    }
    view->missed_ticks = 0;
    uint32_t count = engine->manifest.effect.parameter_count;
    double edits[MOST_PARAMETERS], values[MOST_PARAMETERS];
    size_t edit_bytes = count * sizeof(double);
    Bytes setup = {0}, *reply = &engine->worker.reply;
    bool answered =
        engine_reach_worker(engine) && engine_ask(engine, POLL_EDITOR) && reply->size >= edit_bytes;
    if (answered) {
        memcpy(edits, reply->data, edit_bytes);
        bytes_append(&setup, reply->data + edit_bytes, reply->size - edit_bytes);
        for (uint32_t n = 0; n < count; n++) {
            if (!isnan(edits[n])) engine->values[n] = edits[n];
            values[n] = engine->values[n];
        }
    }
    engine_unlock(engine);
    for (uint32_t n = 0; answered && n < count; n++)
        if (!isnan(edits[n])) announce_edit(plugin, &engine->manifest.parameters[n], edits[n]);
    if (setup.size) {
        plugin_load(plugin, values, &setup);
        announce_unsaved(plugin);
    }
    bytes_free(&setup);
}

static V3Result takes_window(void *self, const char *kind) {
    return kind && !strcmp(kind, NATIVE_WINDOW_KIND) ? V3_OK : V3_FALSE;
}

static V3Result attached(void *self, void *parent, const char *kind) {
    View *view = self;
    if (!view->ticker) view->ticker = ticker_start(view->frame, TICK_MS, tick, view);
    return view->ticker ? V3_OK : V3_FALSE;
}

static V3Result removed(void *self) {
    View *view = self;
    if (!view->ticker) return V3_OK;
    ticker_stop(view->ticker);
    view->ticker = NULL;
    Engine *engine = &plugin_of(self)->engine;
    engine_lock(engine);
    engine_ask(engine, CLOSE_EDITOR);
    engine_unlock(engine);
    return V3_OK;
}

static V3Result set_frame(void *self, V3Unknown **frame) {
    ((View *)self)->frame = frame;
    return V3_OK;
}

static V3Result fixed_size(void *self, V3Rectangle *size) {
    *size = (V3Rectangle){0, 0, WIDTH, HEIGHT};
    return V3_OK;
}

static V3Result wheel(void *self, float distance) { return V3_FALSE; }
static V3Result key(void *self, uint16_t character, int16_t code, int16_t held) { return V3_FALSE; }
static V3Result resized(void *self, V3Rectangle *size) { return V3_OK; }
static V3Result focused(void *self, uint8_t on) { return V3_OK; }
static V3Result can_resize(void *self) { return V3_FALSE; }

static uint32_t retain(void *self) { return ++((View *)self)->references; }

static uint32_t release(void *self) {
    uint32_t left = --((View *)self)->references;
    if (!left) {
        removed(self);
        plugin_release(self);
        free(self);
    }
    return left;
}

static V3Result query(void *self, const V3Id id, void **found) {
    *found = v3_same(id, V3_UNKNOWN_ID) || v3_same(id, V3_VIEW_ID) ? self : NULL;
    if (!*found) return V3_NO_INTERFACE;
    retain(self);
    return V3_OK;
}

static const V3View VIEW = {
    .unknown = {query, retain, release},
    .takes_window = takes_window,
    .attached = attached,
    .removed = removed,
    .wheel = wheel,
    .key_down = key,
    .key_up = key,
    .get_size = fixed_size,
    .resized = resized,
    .focused = focused,
    .set_frame = set_frame,
    .can_resize = can_resize,
    .constrain = fixed_size,
};

/* Without the editor extra there is no view, and the host shows its own controls. */
void *view_create(void *self, const char *name) {
    Plugin *plugin = plugin_of(self);
    if (!plugin->engine.manifest.effect.has_editor || !name || strcmp(name, "editor")) return NULL;
    View *view = calloc(1, sizeof *view);
    if (!view) return NULL;
    view->facet = (Facet){&VIEW, plugin};
    view->references = 1;
    plugin_retain(self);
    return view;
}
