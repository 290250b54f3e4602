/* The rings between the audio thread and whichever thread feeds the worker.
 *
 * Positions count samples of input. The worker returns as many as it is given, so its sample at
 * position p is the sound of p - worker_latency, and the host hears it at p + buffer. Each ring has
 * one writer and one reader, and nothing here waits or, after stream_create, allocates.
 */
#pragma once

#include <stdatomic.h>

#include "protocol.h"

enum { SLICE = 32768 };        /* the most samples that go in, or to the worker, at once */
enum { ALL_NOTES_OFF = 0xFF }; /* a Midi status: what came before has lost its note-offs */

typedef struct {
    int32_t rate, channels, buses, worker_latency, buffer;
} Shape;

typedef struct {
    float *samples;
    int64_t capacity; /* of each row */
} Ring;

typedef struct {
    Shape shape;
    Ring dry, wet;
    Midi *midi;
    int64_t midi_capacity;

    /* Written by the audio thread. */
    _Atomic int64_t written, midi_read, cut;
    float bypass; /* 0 to 1, as it fades */

    /* Written by the feeder. `wet` is good from `good_from` up to `done`. */
    _Atomic int64_t done, good_from, midi_written;
    int64_t origin; /* where the worker's stream began */
    bool fresh;     /* the worker has had none of it */
} Stream;

Stream *stream_create(Shape shape);
void stream_destroy(Stream *stream);
void stream_clear(Stream *stream);
int32_t stream_latency(const Stream *stream);
/* How much is worth a call to the worker in real time, and whether that much is waiting. */
double stream_batch_samples(int32_t rate, int32_t worker_latency);
bool stream_has_batch(const Stream *stream);

/* The audio thread's side. A slice is `count` samples from `offset` in the host's block. */

void stream_write(Stream *stream, const V3Block *block, int offset, int count);
/* The output for the slice just written; false if dry sound had to stand in for any of it. */
bool stream_read(Stream *stream, V3Block *block, int offset, int count, bool bypass);
const Midi *stream_next_midi(Stream *stream); /* NULL if there is none yet */
void stream_drop_midi(Stream *stream);

/* The feeder's side. */

/* How much can go to the worker now. If it is hopelessly behind, the stream restarts. */
int stream_waiting(Stream *stream);
void stream_copy_waiting(const Stream *stream, float *samples, int count);
bool stream_accept(Stream *stream, int count, const char *reply, size_t size);
/* The worker has lost what it held, and starts again from `position`. */
void stream_restart(Stream *stream, int64_t position);
