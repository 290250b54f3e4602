/* The parameters' values at each sample of the input, on the audio thread.
 *
 * A host gives its automation to the processor in time with the audio. It gives the same values to
 * the controller at other moments, only to be shown. So once a parameter has been automated, the
 * controller no longer moves it. */
#pragma once

#include "engine.h"

typedef struct {
    V3Points **points;
    int parameter;
    int32_t next, count;
} Curve;

typedef struct {
    double values[MOST_PARAMETERS];
    bool changed; /* the caller clears it */
    bool automated[MOST_PARAMETERS];
    Curve curves[MOST_PARAMETERS]; /* of the present block */
    int curve_count;
} Automation;

void automation_begin_block(Automation *automation, Engine *engine, V3Changes **changes);
/* Apply the points up to `offset`, and return the offset of the next one, or INT32_MAX. */
int32_t automation_advance(Automation *automation, Engine *engine, int32_t offset);
