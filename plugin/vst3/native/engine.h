/* One effect's running state, and the threads that share it.
 *
 * Whoever holds `lock` may talk to the worker. Offline, that is the host's audio thread. In real
 * time it is the feeder thread, and the audio thread never takes the lock: it only tries `gate`,
 * which keeps `stream` from being replaced under it.
 */
#pragma once

#include <pthread.h>

#include "manifest.h"
#include "panel.h"
#include "stream.h"
#include "worker.h"

typedef struct {
    int32_t rate; /* 0 until the host has said */
    int32_t channels, buses, largest_block;
    bool real_time;
    bool times_output; /* see Habits */
} Format;

struct Engine {
    Manifest manifest;
    Panel panel;

    /* For any thread. */
    _Atomic double values[MOST_PARAMETERS]; /* plain, and the latest from any source */
    atomic_bool imposed[MOST_PARAMETERS];   /* the value overrules earlier automation */
    atomic_uint late_blocks, latency;
    atomic_uint generation; /* counts the times that `stream` began again */
    atomic_bool stale;      /* the format or the setup has changed since engine_prepare */
    atomic_bool failed;     /* the last call to the worker failed */
    atomic_bool refused;    /* the worker cannot run this setup in this format */
    atomic_bool warm;       /* the worker is ready to keep time */
    atomic_bool spoiled;    /* an offline run has had audio that the worker did not make */
    atomic_bool keeps_time; /* the stream can run without waiting for the worker */
    atomic_bool has_feeder, gate_wanted, feed_awaited;
    atomic_flag gate;
    Bell *bell;     /* wakes the feeder */
    Bell *fed_bell; /* wakes the audio thread, if `feed_awaited` */

    /* Changed under both locks, so that the interface can read them without waiting for the
     * worker. */
    pthread_mutex_t brief_lock;
    Bytes setup;
    char problem[PROBLEM_BYTES];

    /* Under the lock. */
    pthread_mutex_t lock;
    int owner; /* the process that the locks, the feeder and the worker belong to */
    Format format;
    int32_t real_time_block; /* the largest block when last active in real time; else 0 */
    Stream *stream;
    Worker worker;
    Format configured; /* what the worker was last given; a rate of 0 if it needs it again */
    int32_t worker_latency;
    int failures; /* in a row */
    double retry_at_s;
    pthread_t feeder;
};

bool engine_init(Engine *engine, Kind kind, const Bytes *manifest_file); /* from all zeros */
void engine_free(Engine *engine);

void engine_lock(Engine *engine);
void engine_unlock(Engine *engine);
/* For the host's interface thread, which gives a worker that hangs less time. */
void engine_lock_for_interface(Engine *engine);
void engine_unlock_for_interface(Engine *engine);

/* These need no lock. */

double engine_set(Engine *engine, int parameter, double normalised); /* returns the plain value */
void engine_impose(Engine *engine, int parameter, double plain);
double engine_value(const Engine *engine, int parameter); /* plain; a meter's is as of now */
bool engine_copy_setup(Engine *engine, Bytes *target);
/* To or from `problem` or the panel's notice. */
void engine_copy_text(Engine *engine, char target[PROBLEM_BYTES], const char *source);
void engine_start_feeder(Engine *engine);
/* With the gate: wait until the output for all that is written is there, or cannot come. */
void engine_await_feeder(Engine *engine);

/* These need the lock. */

void engine_set_format(Engine *engine, Format format);
/* Swaps `setup` with the present one, unless they are equal. The caller still frees `setup`. */
void engine_set_setup(Engine *engine, Bytes *setup);
/* The same, for a setup that the worker has already, so that the stream goes on. */
void engine_swap_setup(Engine *engine, Bytes *setup);
/* Bring the worker, the stream and `latency` up to date. */
void engine_prepare(Engine *engine);
void engine_activate(Engine *engine, bool clear);
/* Put one slice of what is waiting through the worker; false if there was none, or it failed. */
bool engine_feed(Engine *engine);
/* See that there is a worker with the present setup, starting one if need be. */
bool engine_reach_worker(Engine *engine);
/* A request to a worker that is running. The answer is in `worker.reply`. */
bool engine_ask(Engine *engine, Verb verb, const void *payload, size_t size);
