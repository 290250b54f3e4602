/* The rings between the audio thread and whichever thread feeds the worker.
 *
 * Positions count samples of input. The worker returns as many as it is given, so its sample at
 * position p is the sound of p - worker_latency, and the host hears it at p + buffer. Each ring has
 * one writer and one reader, and nothing here waits or, after stream_create, allocates.
 */
#pragma once

#include <stdatomic.h>

#include "protocol.h"

enum { ALL_NOTES_OFF = 0xFF }; /* a Midi status: what came before has lost its note-offs */

typedef struct {
    int32_t rate, channels, buses, worker_latency, buffer;
    int32_t times_output; /* see Habits */
} Shape;

typedef struct {
    float *samples;
    int64_t capacity; /* of each row */
} Ring;

/* What the host has said, which holds from `position` until the next moment. */
typedef struct {
    int64_t position, cut, dropped; /* see WorkerRequest */
    Place place;
    double values[MOST_PARAMETERS];
} Moment;

typedef struct {
    Shape shape;
    Ring dry, wet;
    Ring bypass; /* from 0 to 1 as it fades, for each sample of `dry` */
    Midi *midi;
    Moment *moments;
    int64_t midi_capacity, moment_capacity;

    /* Written by the audio thread. */
    _Atomic int64_t written, midi_read, moments_written;
    Moment next;            /* the latest that was posted, or the one that is waiting to be */
    bool pending, urgent;   /* `next` is not yet posted; it has a cut, so it cannot wait */
    int64_t bypassed_until; /* `bypass` is 0 from here on */

    /* Written by the feeder. `wet` is good from `good_from` up to `done`. */
    _Atomic int64_t done, good_from, midi_written, moments_read;
    Moment now;     /* the one that holds at `done` */
    int64_t origin; /* where the worker's stream began */
    bool fresh;     /* the worker has had none of it */
} Stream;

static inline int64_t least(int64_t a, int64_t b) { return a < b ? a : b; }
static inline int64_t most(int64_t a, int64_t b) { return a > b ? a : b; }

Stream *stream_create(Shape shape);
void stream_destroy(Stream *stream);
void stream_clear(Stream *stream);
int32_t stream_latency(const Stream *stream);
bool computes_in_bursts(int32_t rate, int32_t worker_latency); /* as the presets for files do */
bool stream_has_batch(const Stream *stream); /* enough is waiting to be worth a call */
bool stream_is_behind(const Stream *stream); /* output that is due has yet to come */

/* The audio thread's side. A slice is `count` samples from `offset` in the host's block. */

/* The playhead has jumped. With `drop`, what was written before is never played. */
void stream_cut(Stream *stream, bool drop);
/* Call it when these have changed. They hold from the next sample that is written. */
void stream_announce(Stream *stream, const double values[], Place place);
/* `bus` may be NULL, for silence. */
void stream_write(Stream *stream, const V3Bus *bus, int offset, int count, bool bypass);
/* The output for the slice just written; false if dry sound had to stand in for any of it. The
 * buses that are `off` get silence. */
bool stream_read(Stream *stream, V3Block *block, const atomic_bool off[], int offset, int count);
/* For how many of `count` samples from `position` it stays bypassed, or stays not. */
int stream_bypass_run(const Stream *stream, int64_t position, int count, bool *bypassed);
const Midi *stream_peek_midi(const Stream *stream, int ahead); /* NULL if there is none yet */
void stream_drop_midi(Stream *stream);

/* The feeder's side. */

/* How much can go to the worker under the moment `now`, which this brings up to date. If the worker
 * is hopelessly behind, the stream restarts. */
int stream_waiting(Stream *stream);
void stream_copy_waiting(const Stream *stream, float *samples, int count);
void stream_accept(Stream *stream, const float *samples, int count, const Midi *midi,
                   size_t messages);
/* The worker has lost what it held, and starts again from `position`. */
void stream_restart(Stream *stream, int64_t position);
