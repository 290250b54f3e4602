#include "automation.h"

#include <math.h>

static void set(Automation *automation, int parameter, double value) {
    automation->changed |= automation->values[parameter] != value;
    automation->values[parameter] = value;
}

void automation_begin_block(Automation *automation, Engine *engine, V3Changes **changes) {
    const Manifest *manifest = &engine->manifest;
    int32_t count = changes ? (*changes)->count(changes) : 0;
    automation->curve_count = 0;
    for (int32_t n = 0; n < count && automation->curve_count < MOST_PARAMETERS; n++) {
        V3Points **points = (*changes)->get(changes, n);
        int parameter = points ? manifest_find(manifest, (*points)->id(points)) : -1;
        if (parameter < 0 || is_meter(&manifest->parameters[parameter])) continue;
        Curve curve = {points, parameter, 0, (*points)->count(points)};
        automation->curves[automation->curve_count++] = curve;
        automation->automated[parameter] |= curve.count > 0;
    }
    for (uint32_t n = 0; n < manifest->effect.parameter_count; n++) {
        bool imposed = atomic_exchange(&engine->imposed[n], false);
        if (!is_meter(&manifest->parameters[n]) && (imposed || !automation->automated[n]))
            set(automation, n, engine->values[n]);
    }
}

/* Each point is a step. The worker smooths the gains. */
int32_t automation_advance(Automation *automation, Engine *engine, int32_t offset) {
    int32_t soonest = INT32_MAX;
    for (int n = 0; n < automation->curve_count; n++) {
        Curve *curve = &automation->curves[n];
        for (; curve->next < curve->count; curve->next++) {
            int32_t at;
            double normalised;
            V3Result result = (*curve->points)->get(curve->points, curve->next, &at, &normalised);
            if (result != V3_OK || isnan(normalised)) continue;
            if (at > offset) {
                if (at < soonest) soonest = at;
                break;
            }
            set(automation, curve->parameter, engine_set(engine, curve->parameter, normalised));
        }
    }
    return soonest;
}
