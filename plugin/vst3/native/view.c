/* The host's plugin window. The panel is drawn in it by a process of its own, and a timer on the
 * host's interface thread carries the panel's edits to the host. If no panel can run, the module
 * itself writes the reason in the window. */
#include <math.h>
#include <stddef.h>
#include <stdio.h>

#include "plugin.h"

enum { WIDTH = 520, HEIGHT = 400 }; /* as in ui/plugin_panel/panel.py */
enum { STRIP_HEIGHT = 72 };         /* where the panel has a window of its own */
enum { TICK_MS = 30 };

typedef struct {
    Facet facet;
    const V3Scaling *scaling;
    atomic_uint references;
    V3Unknown **frame;
    Ticker *ticker;
    void *window;
    double scale;
    Notice *notice;
    char reason[PROBLEM_BYTES]; /* what the notice says; empty for none */
} View;

static V3Result fixed_size(void *self, V3Rectangle *size) {
    double scale = ((View *)self)->scale, height = EMBEDS_WINDOWS ? HEIGHT : STRIP_HEIGHT;
    *size = (V3Rectangle){0, 0, lround(WIDTH * scale), lround(height * scale)};
    return V3_OK;
}

static void show_notice(View *view, const char *reason) {
    if (!strcmp(reason, view->reason)) return;
    if (view->notice) notice_close(view->notice);
    char text[PROBLEM_BYTES + 16];
    snprintf(text, sizeof text, "unbraid: %s.", strcpy(view->reason, reason));
    V3Rectangle size;
    fixed_size(view, &size);
    view->notice = *reason ? notice_open(view->window, size.right, size.bottom, text) : NULL;
}

static void announce_unsaved(Plugin *plugin) {
    void *found;
    V3Handler **handler = plugin->handler;
    if (!handler || (*handler)->unknown.query(handler, V3_HANDLER_2_ID, &found) != V3_OK) return;
    V3Handler2 **extended = found;
    (*extended)->set_dirty(extended, true);
    (*extended)->unknown.release(extended);
}

static void tick(void *view) {
    Plugin *plugin = plugin_of(view);
    Engine *engine = &plugin->engine;
    Panel *panel = &engine->panel;
    for (uint32_t n = 0; n < engine->manifest.effect.parameter_count; n++)
        if (atomic_exchange(&panel->edited[n], false))
            plugin_announce(plugin, &engine->manifest.parameters[n], panel->edits[n]);
    char reason[PROBLEM_BYTES];
    engine_copy_text(engine, reason, panel->notice);
    show_notice(view, reason);
    panel_ask_for_poll(engine);
    int32_t flags = atomic_exchange(&panel->restart_flags, 0);
    if (!flags || !plugin->handler) return;
    announce_unsaved(plugin);
    (*plugin->handler)->restart(plugin->handler, flags);
}

static V3Result takes_window(void *self, const char *kind) {
    return kind && !strcmp(kind, NATIVE_WINDOW_KIND) ? V3_OK : V3_FALSE;
}

static void show_panel(View *view) {
    show_notice(view, "");
    panel_open(&plugin_of(view)->engine, EMBEDS_WINDOWS ? (uintptr_t)view->window : 0, view->scale);
}

static V3Result attached(void *self, void *parent, const char *kind) {
    View *view = self;
    if (!view->ticker) view->ticker = ticker_start(view->frame, TICK_MS, tick, view);
    if (!view->ticker) return V3_FALSE;
    view->window = parent;
    show_panel(view);
    return V3_OK;
}

static V3Result removed(void *self) {
    View *view = self;
    if (!view->ticker) return V3_OK;
    ticker_stop(view->ticker);
    view->ticker = NULL;
    show_notice(view, "");
    panel_close(&plugin_of(self)->engine);
    return V3_OK;
}

static V3Result set_frame(void *self, V3Unknown **frame) {
    ((View *)self)->frame = frame;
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
    *found = v3_same(id, V3_UNKNOWN_ID) || v3_same(id, V3_VIEW_ID) ? self
             : v3_same(id, V3_SCALING_ID) && EMBEDS_WINDOWS        ? &((View *)self)->scaling
                                                                   : NULL;
    if (!*found) return V3_NO_INTERFACE;
    retain(self);
    return V3_OK;
}

/* On a screen of high resolution, the host says how much larger to draw. */

static View *view_of(void *scaling) { return (View *)((char *)scaling - offsetof(View, scaling)); }
static uint32_t scaling_retain(void *self) { return retain(view_of(self)); }
static uint32_t scaling_release(void *self) { return release(view_of(self)); }

static V3Result scaling_query(void *self, const V3Id id, void **found) {
    return query(view_of(self), id, found);
}

static V3Result set_scale(void *self, float scale) {
    View *view = view_of(self);
    if (!(scale >= 0.5f && scale <= 8)) return V3_INVALID_ARGUMENT;
    if (scale == view->scale) return V3_OK;
    view->scale = scale;
    V3Rectangle size;
    fixed_size(view, &size);
    if (view->frame) (*(V3Frame **)view->frame)->resize(view->frame, view, &size);
    if (view->ticker) show_panel(view);
    return V3_OK;
}

static const V3Scaling SCALING = {{scaling_query, scaling_retain, scaling_release}, set_scale};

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
    if (!plugin->engine.manifest.effect.has_panel || !name || strcmp(name, "editor")) return NULL;
    View *view = calloc(1, sizeof *view);
    if (!view) return NULL;
    view->facet = (Facet){&VIEW, plugin};
    view->scaling = &SCALING;
    view->references = 1;
    view->scale = 1;
    plugin_retain(self);
    return view;
}
