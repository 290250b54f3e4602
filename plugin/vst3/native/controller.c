/* The parameters, as the host sees them. */
#include <math.h>
#include <stdio.h>

#include "plugin.h"

static const Parameter *find(void *self, uint32_t id) {
    const Manifest *manifest = &plugin_of(self)->engine.manifest;
    int index = manifest_find(manifest, id);
    return index < 0 ? NULL : &manifest->parameters[index];
}

static double value_of(void *self, const Parameter *parameter) {
    Engine *engine = &plugin_of(self)->engine;
    return engine_value(engine, parameter - engine->manifest.parameters);
}

static int32_t parameter_count(void *self) {
    return plugin_of(self)->engine.manifest.effect.parameter_count;
}

static V3Result parameter_info(void *self, int32_t index, V3ParameterInfo *info) {
    if (index < 0 || index >= parameter_count(self)) return V3_INVALID_ARGUMENT;
    const Parameter *parameter = &plugin_of(self)->engine.manifest.parameters[index];
    bool list = parameter->choices[0] && parameter->steps > 1;
    *info = (V3ParameterInfo){
        .id = parameter->id,
        .steps = parameter->steps,
        .default_normalised = parameter_normalised(parameter, parameter->initial),
        .flags = (is_meter(parameter) ? V3_READ_ONLY : V3_AUTOMATABLE) | (list ? V3_LIST : 0) |
                 (parameter->role == BYPASS ? V3_BYPASS : 0),
    };
    memcpy(info->title, parameter->title, sizeof(V3Text));
    memcpy(info->short_title, parameter->title, sizeof(V3Text));
    memcpy(info->unit, parameter->unit, sizeof(V3Text));
    return V3_OK;
}

/* Without a panel, the text of Failed is the only place where a host can show the cause. */
static void explain_failure(Engine *engine, V3Text text) {
    char problem[PROBLEM_BYTES], line[PROBLEM_BYTES + 8];
    engine_copy_text(engine, problem, engine->problem);
    snprintf(line, sizeof line, "On: %s", problem);
    widen(line, text);
}

static V3Result to_text(void *self, uint32_t id, double normalised, uint16_t *text) {
    const Parameter *parameter = find(self, id);
    if (!parameter) return V3_INVALID_ARGUMENT;
    bool in_full =
        parameter->steps || parameter_is_at(parameter, value_of(self, parameter), normalised);
    parameter_text(parameter, parameter_plain(parameter, normalised), in_full, text);
    Engine *engine = &plugin_of(self)->engine;
    if (parameter->role == FAILED && normalised >= 0.5 && engine->failed)
        explain_failure(engine, text);
    return V3_OK;
}

static V3Result from_text(void *self, uint32_t id, const uint16_t *text, double *normalised) {
    const Parameter *parameter = find(self, id);
    double plain;
    if (!parameter || !parameter_parse(parameter, text, &plain)) return V3_FALSE;
    *normalised = parameter_normalised(parameter, plain);
    return V3_OK;
}

static double to_plain(void *self, uint32_t id, double normalised) {
    const Parameter *parameter = find(self, id);
    return parameter ? parameter_plain(parameter, normalised) : normalised;
}

static double to_normalised(void *self, uint32_t id, double plain) {
    const Parameter *parameter = find(self, id);
    return parameter ? parameter_normalised(parameter, plain) : plain;
}

static double get(void *self, uint32_t id) {
    const Parameter *parameter = find(self, id);
    return parameter ? parameter_normalised(parameter, value_of(self, parameter)) : 0;
}

/* Processor and controller share one value, so a state saved before the next block has it. */
static V3Result set(void *self, uint32_t id, double normalised) {
    const Parameter *parameter = find(self, id);
    if (!parameter || isnan(normalised)) return V3_INVALID_ARGUMENT;
    Engine *engine = &plugin_of(self)->engine;
    if (!is_meter(parameter))
        engine_set(engine, parameter - engine->manifest.parameters, normalised);
    return V3_OK;
}

V3Result plugin_set_handler(void *self, V3Handler **handler) {
    Plugin *plugin = plugin_of(self);
    if (handler) (*handler)->unknown.retain(handler);
    if (plugin->handler) (*plugin->handler)->unknown.release(plugin->handler);
    plugin->handler = handler;
    return V3_OK;
}

void plugin_announce(Plugin *plugin, const Parameter *parameter, double plain) {
    V3Handler **handler = plugin->handler;
    if (!handler) return;
    (*handler)->begin_edit(handler, parameter->id);
    (*handler)->edit(handler, parameter->id, parameter_normalised(parameter, plain));
    (*handler)->end_edit(handler, parameter->id);
}

static V3Result no_state_of_its_own(void *self, V3Stream **stream) { return V3_OK; }

const V3Controller CONTROLLER = {
    .unknown = PLUGIN_UNKNOWN,
    .initialise = plugin_initialise,
    .terminate = plugin_terminate,
    .set_component_state = no_state_of_its_own,
    .set_state = no_state_of_its_own,
    .get_state = no_state_of_its_own,
    .parameter_count = parameter_count,
    .parameter_info = parameter_info,
    .to_text = to_text,
    .from_text = from_text,
    .to_plain = to_plain,
    .to_normalised = to_normalised,
    .get = get,
    .set = set,
    .set_handler = plugin_set_handler,
    .create_view = view_create,
};
