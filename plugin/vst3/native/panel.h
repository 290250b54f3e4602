/* What passes between the host's plugin window and the worker, which runs the panel in it.
 *
 * The interface thread asks for a poll and collects what earlier polls brought. The feeder thread
 * does the talking, so the interface never waits for the worker. */
#pragma once

#include <stdatomic.h>

#include "protocol.h"

typedef struct {
    /* From the interface thread. */
    _Atomic uint64_t window;
    _Atomic double scale;
    atomic_uint openings;
    atomic_bool open, poll_due;

    /* From the feeder. */
    atomic_bool edited[MOST_PARAMETERS];
    _Atomic double edits[MOST_PARAMETERS];
    atomic_int restart_flags; /* not 0 if the setup has changed */
    char notice[PROBLEM_BYTES]; /* why there is no panel: see engine_copy_text */
    bool shown;
} Panel;

typedef struct Engine Engine;

void panel_open(Engine *engine, uint64_t window, double scale);
void panel_ask_for_poll(Engine *engine);
void panel_close(Engine *engine);

void panel_serve(Engine *engine); /* by the feeder, under the lock */
