#include "engine.h"

#include <math.h>
#include <stdio.h>

static const double PATIENT_S = 300;   /* a first start compiles the kernels */
static const double IMPATIENT_S = 5;   /* for a block in real time, on top of the look-ahead */
static const double RETRY_PAUSE_S = 2; /* once a restart has failed as well */

/* The real-time buffer is a batch and time to work on it: the same for all the usual block sizes,
 * and longer for long blocks and for presets that compute in bursts. */
static const double WORKING_S = 0.02, SPARE_S = 0.01, SHARE_OF_LOOKAHEAD = 0.25;

bool engine_init(Engine *engine, Kind kind, const Bytes *manifest_file) {
    pthread_mutex_init(&engine->lock, NULL);
    atomic_flag_clear(&engine->gate);
    engine->owner = process_id();
    engine->format.channels = 2;
    engine->bell = bell_create();
    if (!manifest_read(&engine->manifest, kind, manifest_file, &engine->setup)) return false;
    for (uint32_t n = 0; n < engine->manifest.effect.parameter_count; n++)
        engine->values[n] = engine->manifest.parameters[n].initial;
    return engine->bell;
}

void engine_free(Engine *engine) {
    engine_lock(engine);
    engine->quitting = true;
    engine_unlock(engine);
    if (engine->has_feeder) {
        bell_ring(engine->bell);
        pthread_join(engine->feeder, NULL);
    }
    if (engine->bell) bell_destroy(engine->bell);
    worker_free(&engine->worker);
    stream_destroy(engine->stream);
    bytes_free(&engine->setup);
    manifest_free(&engine->manifest);
    pthread_mutex_destroy(&engine->lock);
}

/* The worker is gone, or is no longer where the stream is. */
static void lose_worker(Engine *engine) {
    engine->configured.rate = 0;
    if (engine->stream) stream_restart(engine->stream, engine->stream->done);
}

/* A forked process has a copy of the lock, perhaps held, no feeder, and its parent's worker. */
static void notice_fork(Engine *engine) {
    if (engine->owner == process_id()) return;
    engine->owner = process_id();
    pthread_mutex_init(&engine->lock, NULL);
    atomic_flag_clear(&engine->gate);
    engine->has_feeder = false;
    child_disown(&engine->worker.child);
    lose_worker(engine);
    snprintf(engine->problem, PROBLEM_BYTES, "%s",
             "the stream began in another process: call reset() after a fork");
}

void engine_lock(Engine *engine) {
    notice_fork(engine);
    pthread_mutex_lock(&engine->lock);
}

bool engine_try_lock(Engine *engine) {
    notice_fork(engine);
    return pthread_mutex_trylock(&engine->lock) == 0;
}

void engine_unlock(Engine *engine) { pthread_mutex_unlock(&engine->lock); }

/* Talking to the worker */

static bool fail(Engine *engine, const char *problem) {
    if (!engine->failed || strcmp(problem, engine->problem))
        fprintf(stderr, "unbraid: %s\n", problem);
    snprintf(engine->problem, PROBLEM_BYTES, "%s", problem);
    engine->failed = true;
    engine->retry_at_s = ++engine->failures > 1 ? clock_s() + RETRY_PAUSE_S : 0;
    lose_worker(engine);
    return false;
}

/* Begin a request, and return the room for its payload. */
static void *compose(Engine *engine, Verb verb, Format format, size_t payload_bytes) {
    const Stream *stream = engine->stream;
    Request header = {
        .verb = verb,
        .payload_bytes = payload_bytes,
        .rate = format.rate,
        .channels = format.channels,
        .buses = 1 + engine->manifest.effect.stem_count,
        .real_time = format.real_time,
        .fresh = !stream || stream->fresh,
        .late_blocks = engine->late_blocks,
        .cut = stream ? stream->cut - stream->origin : 0,
    };
    Bytes *request = &engine->worker.request;
    request->size = 0;
    bool room = bytes_append(request, &header, sizeof header);
    for (uint32_t n = 0; n < engine->manifest.effect.parameter_count; n++)
        room = room && bytes_append(request, &(double){engine->values[n]}, sizeof(double));
    void *payload = room ? bytes_extend(request, payload_bytes) : NULL;
    if (!payload) fail(engine, "the plugin is out of memory");
    return payload;
}

static bool call(Engine *engine, double timeout_s) {
    char problem[PROBLEM_BYTES];
    return worker_call(&engine->worker, engine->manifest.command, timeout_s, problem) ||
           fail(engine, problem);
}

/* For real time the worker also warms up, which it need not undo for an offline run. */
static bool configure(Engine *engine, Format format) {
    Format had = engine->configured;
    if (had.rate == format.rate && had.channels == format.channels &&
        had.real_time >= format.real_time)
        return true;
    if (clock_s() < engine->retry_at_s) return false;
    if (engine->stream) stream_restart(engine->stream, engine->stream->done);
    void *payload = compose(engine, CONFIGURE, format, engine->setup.size);
    if (!payload) return false;
    memcpy(payload, engine->setup.data, engine->setup.size);
    if (!call(engine, PATIENT_S)) return false;
    if (engine->worker.reply.size != sizeof engine->worker_latency)
        return fail(engine, "the worker's answer makes no sense: reinstall unbraid");
    memcpy(&engine->worker_latency, engine->worker.reply.data, sizeof engine->worker_latency);
    engine->configured = format;
    engine->failed = false;
    return true;
}

bool engine_feed(Engine *engine) {
    Stream *stream = engine->stream;
    if (!stream || stream->done == stream->written) return false;
    Shape shape = stream->shape;
    Format format = {shape.rate, shape.channels, 0, engine->format.real_time};
    if (!configure(engine, format)) return false;
    if (engine->worker_latency != shape.worker_latency)
        return fail(engine, "the worker started too late to report its latency: "
                            "switch the plugin off and on");
    int count = stream_waiting(stream);
    if (!count) return false;
    float *samples = compose(engine, PROCESS, format, count * shape.channels * sizeof(float));
    if (!samples) return false;
    stream_copy_waiting(stream, samples, count);
    double lookahead_s = (double)shape.worker_latency / shape.rate;
    if (!call(engine, format.real_time ? IMPATIENT_S + lookahead_s : PATIENT_S)) return false;
    if (!stream_accept(stream, count, engine->worker.reply.data, engine->worker.reply.size))
        return fail(engine, "the worker's answer makes no sense: reinstall unbraid");
    engine->failures = 0;
    return true;
}

bool engine_reach_worker(Engine *engine) {
    if (engine->configured.rate) return true;
    /* The editor can be opened before the host has named a rate. */
    return configure(engine, engine->format.rate ? engine->format : (Format){48000, 2, 0, false});
}

bool engine_ask(Engine *engine, Verb verb) {
    return engine->worker.child.id && compose(engine, verb, engine->format, 0) &&
           call(engine, PATIENT_S);
}

/* Following the host */

void engine_set_format(Engine *engine, Format format) {
    if (format.rate != engine->format.rate) engine->failures = engine->retry_at_s = 0;
    engine->format = format;
    engine->stale = true;
}

void engine_set_setup(Engine *engine, Bytes *setup) {
    if (bytes_equal(setup, &engine->setup)) return;
    Bytes old = engine->setup;
    engine->setup = *setup;
    *setup = old;
    engine->failures = engine->retry_at_s = 0;
    engine->stale = true;
    lose_worker(engine);
}

static int32_t buffer_samples(const Engine *engine) {
    Format format = engine->format;
    /* An export keeps the latency that the host has been compensating for. */
    int32_t block = format.real_time ? format.largest_block : engine->real_time_block;
    if (!block) return 0;
    double batch = stream_batch_samples(format.rate, engine->worker_latency);
    double usual = fmax(batch + WORKING_S * format.rate, block + SPARE_S * format.rate);
    return lround(fmax(usual, SHARE_OF_LOOKAHEAD * engine->worker_latency));
}

/* Carry on with `stream` from its beginning. It may be the present one. */
static void begin(Engine *engine, Stream *stream) {
    Stream *old = engine->stream;
    while (atomic_flag_test_and_set(&engine->gate)) yield_briefly();
    if (stream) stream_clear(stream);
    engine->stream = stream;
    engine->buffered = stream && stream->shape.buffer;
    engine->latency = stream ? stream_latency(stream) : 0;
    engine->spoiled = false;
    engine->generation++;
    atomic_flag_clear(&engine->gate);
    if (old != stream) stream_destroy(old);
}

void engine_prepare(Engine *engine) {
    Format format = engine->format;
    if (!format.rate) return;
    configure(engine, format); /* if it fails, the stream carries the dry sound */
    Shape shape = {format.rate, format.channels, 1 + engine->manifest.effect.stem_count,
                   engine->worker_latency, buffer_samples(engine)};
    if (!engine->stream || memcmp(&shape, &engine->stream->shape, sizeof shape))
        begin(engine, stream_create(shape));
    if (!engine->stream) fail(engine, "the plugin is out of memory");
    engine->stale = false;
}

static void *feed_in_real_time(void *self) {
    Engine *engine = self;
    for (bool quitting = false; !quitting;) {
        engine_lock(engine);
        quitting = engine->quitting;
        bool due = !quitting && engine->stream && stream_has_batch(engine->stream);
        bool fed = due && engine_feed(engine);
        engine_unlock(engine);
        if (fed) yield_briefly(); /* or a worker that never catches up would keep the lock */
        else if (!quitting) bell_wait(engine->bell);
    }
    return NULL;
}

void engine_activate(Engine *engine, bool clear) {
    if (engine->format.real_time) engine->real_time_block = engine->format.largest_block;
    if (clear) begin(engine, engine->stream);
    engine_prepare(engine);
    if (engine->buffered && !engine->has_feeder)
        engine->has_feeder = !pthread_create(&engine->feeder, NULL, feed_in_real_time, engine);
}
