/* One effect's running state, and the threads that share it.
 *
 * Whoever holds `lock` may talk to the worker. Offline, that is the host's audio thread. In real
 * time it is the feeder thread, and the audio thread never takes the lock: it only tries `gate`,
 * which keeps `stream` from being replaced under it.
 */
#pragma once

#include <pthread.h>

#include "manifest.h"
#include "stream.h"
#include "worker.h"

typedef struct {
    int32_t rate; /* 0 until the host has said */
    int32_t channels, largest_block;
    bool real_time;
} Format;

typedef struct {
    Manifest manifest;

    /* For any thread. */
    _Atomic double values[MOST_PARAMETERS]; /* plain */
    atomic_uint late_blocks, latency;
    atomic_uint generation; /* counts the times that `stream` began again */
    atomic_bool stale;      /* the format or the setup has changed since engine_prepare */
    atomic_bool failed;     /* the last call to the worker did */
    atomic_bool spoiled;    /* an offline run has had audio that the worker did not make */
    atomic_bool buffered;   /* the stream has a buffer, so it can run in real time */
    atomic_flag gate;
    Bell *bell; /* wakes the feeder */

    /* Under the lock. */
    pthread_mutex_t lock;
    int owner; /* the process that the lock, the feeder and the worker belong to */
    Format format;
    int32_t real_time_block; /* the largest block when last active in real time; else 0 */
    Bytes setup;
    Stream *stream;
    Worker worker;
    Format configured; /* what the worker was last given; a rate of 0 if it needs it again */
    int32_t worker_latency;
    int failures; /* in a row */
    double retry_at_s;
    char problem[PROBLEM_BYTES];
    pthread_t feeder;
    bool has_feeder, quitting;
} Engine;

bool engine_init(Engine *engine, Kind kind, const Bytes *manifest_file); /* from all zeros */
void engine_free(Engine *engine);

void engine_lock(Engine *engine);
bool engine_try_lock(Engine *engine);
void engine_unlock(Engine *engine);

/* These need the lock. */

void engine_set_format(Engine *engine, Format format);
void engine_set_setup(Engine *engine,
                      Bytes *setup); /* leaves the old one in `setup`, or its like */
/* Bring the worker, the stream and `latency` up to date. */
void engine_prepare(Engine *engine);
void engine_activate(Engine *engine, bool clear);
/* Put one slice of what is waiting through the worker; false if there was none, or it failed. */
bool engine_feed(Engine *engine);
/* See that there is a worker with the present setup, starting one if need be. */
bool engine_reach_worker(Engine *engine);
/* A request with no payload, to a worker that is running. The answer is in `worker.reply`. */
bool engine_ask(Engine *engine, Verb verb);
