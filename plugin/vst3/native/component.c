/* An instance's life, and its buses. */
#include "plugin.h"

static int32_t bus_count(void *self, int32_t media, int32_t direction) {
    const Effect *effect = &plugin_of(self)->engine.manifest.effect;
    if (media == V3_EVENTS) return direction == V3_OUTPUT && effect->kind == TRACKER;
    return media != V3_AUDIO ? 0 : direction == V3_OUTPUT ? 1 + effect->stem_count : 1;
}

static V3Result bus_info(void *self, int32_t media, int32_t direction, int32_t bus,
                         V3BusInfo *info) {
    if (bus < 0 || bus >= bus_count(self, media, direction)) return V3_INVALID_ARGUMENT;
    Plugin *plugin = plugin_of(self);
    uint64_t speakers =
        direction == V3_INPUT ? plugin->input_speakers : plugin->output_speakers[bus];
    *info = (V3BusInfo){
        .media = media,
        .direction = direction,
        .channels = media == V3_EVENTS ? MIDI_CHANNELS : __builtin_popcountll(speakers),
        .type = bus ? V3_AUX_BUS : V3_MAIN_BUS,
        .flags = V3_ACTIVE_BY_DEFAULT, /* some hosts cannot switch a bus on */
    };
    if (bus) memcpy(info->name, plugin->engine.manifest.stems[bus - 1], sizeof info->name);
    else widen(media == V3_EVENTS ? "Notes" : direction == V3_INPUT ? "In" : "Out", info->name);
    return V3_OK;
}

/* The worker makes only the buses up to the last one that is on. */
static void count_buses(Plugin *plugin) {
    Format format = plugin->engine.format;
    format.buses = 1 + plugin->engine.manifest.effect.stem_count;
    while (format.buses > 1 && plugin->output_off[format.buses - 1]) format.buses--;
    engine_set_format(&plugin->engine, format);
}

static V3Result activate_bus(void *self, int32_t media, int32_t direction, int32_t bus,
                             uint8_t on) {
    if (bus < 0 || bus >= bus_count(self, media, direction)) return V3_INVALID_ARGUMENT;
    Plugin *plugin = plugin_of(self);
    if (media == V3_EVENTS) plugin->notes_off = !on;
    else if (direction == V3_INPUT) plugin->input_off = !on;
    else if (atomic_exchange(&plugin->output_off[bus], !on) != !on) {
        engine_lock_for_interface(&plugin->engine);
        count_buses(plugin);
        /* A host should deactivate the plugin first, but not every one does. */
        if (plugin->active && on) engine_prepare(&plugin->engine);
        engine_unlock_for_interface(&plugin->engine);
    }
    return V3_OK;
}

/* Some hosts, such as pedalboard, never show a value that comes with the audio. A request to read
 * all values again could deadlock Ardour here, so the change goes to the host as an edit. */
static void tell_of_failure(Plugin *plugin) {
    const Manifest *manifest = &plugin->engine.manifest;
    if (plugin->told_failed == plugin->engine.failed) return;
    plugin->told_failed = !plugin->told_failed;
    for (uint32_t n = 0; n < manifest->effect.parameter_count; n++)
        if (manifest->parameters[n].role == FAILED)
            plugin_announce(plugin, &manifest->parameters[n], plugin->told_failed);
}

/* pedalboard activates again in mid-stream when its blocks grow, so only a real change clears.
 * Hosts ignore a refusal, so a failure is reported in other ways. */
static V3Result set_active(void *self, uint8_t on) {
    Plugin *plugin = plugin_of(self);
    if (on) {
        engine_lock_for_interface(&plugin->engine);
        engine_activate(&plugin->engine, !plugin->active);
        engine_unlock_for_interface(&plugin->engine);
        tell_of_failure(plugin);
    }
    plugin->active = on;
    return V3_OK;
}

static V3Result controller_id(void *self, uint8_t *id) { return V3_NOT_IMPLEMENTED; }
static V3Result set_io_mode(void *self, int32_t mode) { return V3_NOT_IMPLEMENTED; }
static V3Result routing(void *self, void *from, void *to) { return V3_NOT_IMPLEMENTED; }

static const V3Component COMPONENT = {
    .unknown = PLUGIN_UNKNOWN,
    .initialise = plugin_initialise,
    .terminate = plugin_terminate,
    .controller_id = controller_id,
    .set_io_mode = set_io_mode,
    .bus_count = bus_count,
    .bus_info = bus_info,
    .routing = routing,
    .activate_bus = activate_bus,
    .set_active = set_active,
    .set_state = state_read,
    .get_state = state_write,
};

Plugin *plugin_create(Kind kind, const Bytes *manifest_file) {
    Plugin *plugin = calloc(1, sizeof *plugin);
    if (!plugin) return NULL;
    plugin->component = (Facet){&COMPONENT, plugin};
    plugin->processor = (Facet){&PROCESSOR, plugin};
    plugin->needs = (Facet){&NEEDS, plugin};
    plugin->controller = (Facet){&CONTROLLER, plugin};
    plugin->references = 1;
    plugin->input_speakers = V3_STEREO;
    for (int bus = 0; bus <= MOST_STEM_BUSES; bus++) plugin->output_speakers[bus] = V3_STEREO;
    if (engine_init(&plugin->engine, kind, manifest_file)) return plugin;
    plugin_release(&plugin->component);
    return NULL;
}

V3Result plugin_query(void *self, const V3Id id, void **found) {
    Plugin *plugin = plugin_of(self);
    bool base = v3_same(id, V3_UNKNOWN_ID) || v3_same(id, V3_BASE_ID);
    *found = base || v3_same(id, V3_COMPONENT_ID) ? &plugin->component
             : v3_same(id, V3_PROCESSOR_ID)       ? &plugin->processor
             : v3_same(id, V3_NEEDS_ID)           ? &plugin->needs
             : v3_same(id, V3_CONTROLLER_ID)      ? &plugin->controller
                                                  : NULL;
    if (!*found) return V3_NO_INTERFACE;
    plugin_retain(self);
    return V3_OK;
}

uint32_t plugin_retain(void *self) { return ++plugin_of(self)->references; }

uint32_t plugin_release(void *self) {
    Plugin *plugin = plugin_of(self);
    uint32_t left = --plugin->references;
    if (!left) {
        engine_free(&plugin->engine);
        free(plugin);
    }
    return left;
}

V3Result plugin_initialise(void *self, void *host) {
    transport_meet(&plugin_of(self)->transport, host);
    return V3_OK;
}

/* A host may keep a view, and with it the instance, after it has removed the plugin. */
V3Result plugin_terminate(void *self) {
    panel_close(&plugin_of(self)->engine);
    return plugin_set_handler(self, NULL);
}

void plugin_load(Plugin *plugin, const double values[], Bytes *setup) {
    Engine *engine = &plugin->engine;
    engine_lock_for_interface(engine);
    unsigned latency = engine->latency;
    for (uint32_t n = 0; n < engine->manifest.effect.parameter_count; n++)
        if (!is_meter(&engine->manifest.parameters[n])) engine_impose(engine, n, values[n]);
    engine_set_setup(engine, setup);
    if (plugin->active && engine->stale) engine_activate(engine, true);
    int32_t changes = V3_VALUES_CHANGED | (engine->latency != latency ? V3_LATENCY_CHANGED : 0);
    engine_unlock_for_interface(engine);
    bytes_free(setup);
    if (plugin->handler) (*plugin->handler)->restart(plugin->handler, changes);
}
