#include "engine.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>

/* A first start compiles the kernels, which can take a minute. */
static const Patience PATIENT = {.idle_s = 30, .busy_s = 300, .leave_s = INFINITY};
static const Patience WARMING_UP = {.idle_s = 10, .busy_s = 300, .leave_s = 3};
static const Patience LOADING = {.idle_s = 10, .busy_s = 15, .leave_s = INFINITY};
static const Patience PLAYING = {.idle_s = 2, .busy_s = 3, .leave_s = INFINITY};
static const double RETRY_PAUSE_S = 2; /* once a restart has failed as well */
enum { AWAITING_MS = 20 };

/* The real-time buffer is the worker's time to work. It is the same for all the usual block sizes,
 * and longer for long blocks and for the presets for files, which compute in bursts. */
enum { USUAL_BLOCK = 256 };
static const double USUAL_BUFFER_S = 0.02, SPARE_S = 0.01, SHARE_OF_LOOKAHEAD = 0.25;

static const char NONSENSE[] = "the worker's answer makes no sense: reinstall unbraid";
static const char OUT_OF_MEMORY[] = "the plugin is out of memory";

static void init_locks(Engine *engine) {
    pthread_mutex_init(&engine->lock, NULL);
    pthread_mutex_init(&engine->brief_lock, NULL);
    atomic_flag_clear(&engine->gate);
    engine->owner = process_id();
}

bool engine_init(Engine *engine, Kind kind, const Bytes *manifest_file) {
    init_locks(engine);
    engine->bell = bell_create();
    engine->fed_bell = bell_create();
    if (!manifest_read(&engine->manifest, kind, manifest_file, &engine->setup)) return false;
    engine->format = (Format){.channels = 2, .buses = 1 + engine->manifest.effect.stem_count};
    for (uint32_t n = 0; n < engine->manifest.effect.parameter_count; n++)
        engine->values[n] = engine->manifest.parameters[n].initial;
    return engine->bell && engine->fed_bell;
}

/* The worker is gone, or is no longer where the stream is. */
static void lose_worker(Engine *engine) {
    engine->configured.rate = 0;
    engine->warm = false;
    if (engine->stream) stream_restart(engine->stream, engine->stream->done);
}

/* A forked process has a copy of the locks, perhaps held, no feeder, and its parent's worker. */
static void notice_fork(Engine *engine) {
    if (engine->owner == process_id()) return;
    init_locks(engine);
    engine->has_feeder = false;
    worker_disown(&engine->worker);
    lose_worker(engine);
    snprintf(engine->problem, PROBLEM_BYTES, "%s",
             "the stream began in another process: call reset() after a fork");
}

void engine_free(Engine *engine) {
    notice_fork(engine);
    engine->worker.unwanted = true;
    if (engine->has_feeder) {
        bell_ring(engine->bell);
        pthread_join(engine->feeder, NULL);
    }
    if (engine->bell) bell_destroy(engine->bell);
    if (engine->fed_bell) bell_destroy(engine->fed_bell);
    worker_free(&engine->worker);
    stream_destroy(engine->stream);
    bytes_free(&engine->setup);
    manifest_free(&engine->manifest);
    pthread_mutex_destroy(&engine->lock);
    pthread_mutex_destroy(&engine->brief_lock);
}

void engine_lock(Engine *engine) {
    notice_fork(engine);
    pthread_mutex_lock(&engine->lock);
}

void engine_unlock(Engine *engine) { pthread_mutex_unlock(&engine->lock); }

void engine_lock_for_interface(Engine *engine) {
    notice_fork(engine);
    engine->worker.interface_waits++;
    engine_lock(engine);
}

void engine_unlock_for_interface(Engine *engine) {
    engine->worker.interface_waits--;
    engine_unlock(engine);
    bell_ring(engine->bell);
}

double engine_set(Engine *engine, int parameter, double normalised) {
    const Parameter *declared = &engine->manifest.parameters[parameter];
    double plain = engine->values[parameter];
    if (parameter_is_at(declared, plain, normalised)) return plain;
    return engine->values[parameter] = parameter_plain(declared, normalised);
}

void engine_impose(Engine *engine, int parameter, double plain) {
    engine->values[parameter] = plain;
    engine->imposed[parameter] = true;
}

double engine_value(const Engine *engine, int parameter) {
    const Parameter *declared = &engine->manifest.parameters[parameter];
    if (!is_meter(declared)) return engine->values[parameter];
    return declared->role == FAILED ? engine->failed : engine->late_blocks;
}

void engine_copy_text(Engine *engine, char target[PROBLEM_BYTES], const char *source) {
    notice_fork(engine);
    pthread_mutex_lock(&engine->brief_lock);
    snprintf(target, PROBLEM_BYTES, "%s", source);
    pthread_mutex_unlock(&engine->brief_lock);
}

bool engine_copy_setup(Engine *engine, Bytes *target) {
    notice_fork(engine);
    pthread_mutex_lock(&engine->brief_lock);
    bool copied = bytes_append(target, engine->setup.data, engine->setup.size);
    pthread_mutex_unlock(&engine->brief_lock);
    return copied;
}

/* Talking to the worker */

static bool fail(Engine *engine, const char *problem) {
    if (engine->worker.unwanted) return false;
    if (!engine->failed || strcmp(problem, engine->problem))
        fprintf(stderr, "unbraid: %s\n", problem);
    engine_copy_text(engine, engine->problem, problem);
    engine->failed = true;
    bool hopeless = ++engine->failures > 1 || !engine->worker.has_answered;
    engine->retry_at_s = hopeless ? clock_s() + RETRY_PAUSE_S : 0;
    lose_worker(engine);
    return false;
}

/* The remedy comes first, as a host may show only the first few words. */
static bool fail_to_start(Engine *engine, const char *cause) {
    char problem[PROBLEM_BYTES];
    snprintf(problem, sizeof problem,
             "the plugin must be installed again, as it cannot start %s (%s): run `unbraid "
             "install-plugin` or open the unbraid app, and then restart the host",
             engine->manifest.command[0], cause);
    return fail(engine, problem);
}

static bool start_worker(Engine *engine) {
    return worker_start(&engine->worker, engine->manifest.command) ||
           fail_to_start(engine, strerror(errno));
}

/* Write the next request. Audio goes with the values of its own moment, and the rest with the
 * latest. */
static bool compose(Engine *engine, Verb verb, Format format, int frames, const void *payload,
                    size_t size) {
    const Stream *stream = engine->stream;
    WorkerRequest header = {
        .verb = verb,
        .payload_bytes = size,
        .rate = format.rate,
        .channels = format.channels,
        .buses = format.buses,
        .fresh = !stream || stream->fresh,
        .late_blocks = engine->late_blocks,
        .frames = frames,
        .memory = child_memory_handle(engine->worker.child),
        .times_output = engine->format.times_output,
    };
    if (frames) {
        header.cut = stream->now.cut - stream->origin;
        header.dropped = stream->now.dropped - stream->origin;
        header.place = stream->now.place;
        header.place.position += stream->done - stream->now.position;
    }
    Bytes *request = &engine->worker.request;
    request->size = 0;
    bool room = bytes_append(request, &header, sizeof header);
    for (uint32_t n = 0; n < engine->manifest.effect.parameter_count; n++) {
        double value = frames ? stream->now.values[n] : engine->values[n];
        room = room && bytes_append(request, &value, sizeof value);
    }
    return (room && bytes_append(request, payload, size)) || fail(engine, OUT_OF_MEMORY);
}

static bool succeeded(Engine *engine, Outcome outcome) {
    if (outcome == ANSWERED || outcome == LEFT) return outcome == ANSWERED;
    if (outcome != REFUSED && engine->refused) return false; /* the refusal is the better reason */
    if (outcome == DIED && !engine->worker.has_answered)
        return fail_to_start(engine, "it ended without an answer");
    const Bytes *reply = &engine->worker.reply;
    char problem[PROBLEM_BYTES];
    if (outcome == REFUSED)
        snprintf(problem, sizeof problem, "%.*s", (int)reply->size, reply->data);
    else
        snprintf(problem, sizeof problem, "the plugin's worker %s: process the audio again",
                 outcome == DIED ? "died" : "stopped answering");
    return fail(engine, problem);
}

static bool configure(Engine *engine, Format format) {
    if (engine->configured.rate == format.rate && engine->configured.channels == format.channels)
        return true;
    if (engine->refused || clock_s() < engine->retry_at_s) return false;
    lose_worker(engine);
    if (!start_worker(engine) ||
        !compose(engine, CONFIGURE, format, 0, engine->setup.data, engine->setup.size))
        return false;
    Outcome outcome = worker_call(&engine->worker, format.real_time ? LOADING : PATIENT);
    engine->refused = outcome == REFUSED;
    if (!succeeded(engine, outcome)) return false;
    if (engine->worker.reply.size != sizeof engine->worker_latency) return fail(engine, NONSENSE);
    memcpy(&engine->worker_latency, engine->worker.reply.data, sizeof engine->worker_latency);
    engine->configured = format;
    engine->failed = false;
    return true;
}

/* If the kernels must be compiled, the interface leaves the wait to the feeder. */
static bool warm_up(Engine *engine) {
    Worker *worker = &engine->worker;
    if (engine->warm) return true;
    if (worker->owes_answer)
        return engine->warm = succeeded(engine, worker_resume(worker, WARMING_UP));
    if (engine->stream) stream_restart(engine->stream, engine->stream->done);
    if (!compose(engine, WARM_UP, engine->configured, 0, NULL, 0)) return false;
    return engine->warm = succeeded(engine, worker_call(worker, WARMING_UP));
}

bool engine_feed(Engine *engine) {
    Stream *stream = engine->stream;
    if (!stream || stream->done == stream->written) return false;
    Shape shape = stream->shape;
    Format format = {.rate = shape.rate, .channels = shape.channels, .buses = shape.buses};
    format.real_time = engine->format.real_time;
    if (!configure(engine, format) || (format.real_time && !warm_up(engine))) return false;
    if (engine->worker_latency != shape.worker_latency)
        return fail(engine, "the worker started too late to report its latency: "
                            "switch the plugin off and on");
    int count = stream_waiting(stream);
    if (!count || !compose(engine, PROCESS, format, count, NULL, 0)) return false;
    SharedAudio *audio = worker_audio(&engine->worker);
    stream_copy_waiting(stream, audio->input, count);
    Patience patience = format.real_time ? PLAYING : PATIENT;
    patience.busy_s += (double)shape.worker_latency / shape.rate;
    if (!succeeded(engine, worker_call(&engine->worker, patience))) return false;
    const Bytes *midi = &engine->worker.reply;
    if (midi->size % sizeof(Midi)) return fail(engine, NONSENSE);
    stream_accept(stream, audio->output, count, (const Midi *)midi->data,
                  midi->size / sizeof(Midi));
    engine->failures = 0;
    return true;
}

bool engine_reach_worker(Engine *engine) {
    if (engine->configured.rate) return true;
    Format format = engine->format;
    if (!format.rate) format.rate = 48000; /* the window can open before the host names a rate */
    return configure(engine, format);
}

bool engine_ask(Engine *engine, Verb verb, const void *payload, size_t size) {
    Patience patience = verb == GET_TRACKS ? PATIENT : LOADING;
    return engine->worker.child && compose(engine, verb, engine->format, 0, payload, size) &&
           succeeded(engine, worker_call(&engine->worker, patience));
}

/* The feeder thread */

static void *feed_in_real_time(void *self) {
    Engine *engine = self;
    while (!engine->worker.unwanted) {
        bool fed = false;
        if (!engine->worker.interface_waits) { /* the interface goes first, and rings when done */
            engine_lock(engine);
            if (engine->worker.owes_answer) warm_up(engine);
            fed = engine->stream && stream_has_batch(engine->stream) && engine_feed(engine);
            if (engine->feed_awaited) bell_ring(engine->fed_bell);
            panel_serve(engine);
            engine_unlock(engine);
        }
        if (!fed) bell_wait(engine->bell, FOREVER);
    }
    return NULL;
}

void engine_start_feeder(Engine *engine) {
    notice_fork(engine);
    if (!atomic_exchange(&engine->has_feeder, true))
        engine->has_feeder = !pthread_create(&engine->feeder, NULL, feed_in_real_time, engine);
}

void engine_await_feeder(Engine *engine) {
    engine->feed_awaited = true;
    while (stream_is_behind(engine->stream) && engine->warm && engine->has_feeder &&
           !engine->gate_wanted)
        bell_wait(engine->fed_bell, AWAITING_MS);
    engine->feed_awaited = false;
}

/* Following the host */

/* Carry on with `stream` from its beginning. It may be the present one. */
static void begin(Engine *engine, Stream *stream) {
    Stream *old = engine->stream;
    engine->gate_wanted = true;
    while (atomic_flag_test_and_set(&engine->gate)) yield_briefly();
    engine->gate_wanted = false;
    if (stream) stream_clear(stream);
    engine->stream = stream;
    engine->latency = stream ? stream_latency(stream) : 0;
    engine->spoiled = false;
    engine->generation++;
    atomic_flag_clear(&engine->gate);
    if (old != stream) stream_destroy(old);
}

static void try_afresh(Engine *engine) {
    engine->failures = engine->retry_at_s = 0;
    engine->refused = false;
}

void engine_set_format(Engine *engine, Format format) {
    if (format.rate != engine->format.rate) {
        try_afresh(engine);
        begin(engine, engine->stream); /* or the feeder would go back to the old rate */
    }
    engine->format = format;
    engine->stale = true;
}

void engine_swap_setup(Engine *engine, Bytes *setup) {
    pthread_mutex_lock(&engine->brief_lock);
    Bytes old = engine->setup;
    engine->setup = *setup;
    *setup = old;
    pthread_mutex_unlock(&engine->brief_lock);
}

void engine_set_setup(Engine *engine, Bytes *setup) {
    if (bytes_equal(setup, &engine->setup)) return;
    engine_swap_setup(engine, setup);
    try_afresh(engine);
    engine->stale = true;
    lose_worker(engine);
}

static int32_t buffer_samples(const Engine *engine) {
    Format format = engine->format;
    /* An export keeps the latency that the host has been compensating for. */
    int32_t block = format.real_time ? format.largest_block : engine->real_time_block;
    if (!block) return 0;
    double buffer = USUAL_BUFFER_S * format.rate;
    if (block > USUAL_BLOCK || block > buffer) buffer = fmax(buffer, block + SPARE_S * format.rate);
    if (computes_in_bursts(format.rate, engine->worker_latency))
        buffer = fmax(buffer, SHARE_OF_LOOKAHEAD * engine->worker_latency);
    return buffer;
}

/* Without a worker the stream carries the dry sound: at once if none is going to come. */
void engine_prepare(Engine *engine) {
    Format format = engine->format;
    if (!format.rate) return;
    /* A worker that died or hung while idle is only found out by the first try. */
    if (!configure(engine, format)) configure(engine, format);
    Shape shape = {format.rate, format.channels, format.buses, 0, 0, format.times_output};
    if (!engine->refused) {
        shape.worker_latency = engine->worker_latency;
        shape.buffer = buffer_samples(engine);
    }
    if (!engine->stream || memcmp(&shape, &engine->stream->shape, sizeof shape))
        begin(engine, stream_create(shape));
    if (!engine->stream) fail(engine, OUT_OF_MEMORY);
    engine->keeps_time = format.real_time || shape.buffer;
    engine->stale = false;
}

void engine_activate(Engine *engine, bool clear) {
    if (engine->format.real_time) engine->real_time_block = engine->format.largest_block;
    if (clear) begin(engine, engine->stream);
    engine_prepare(engine);
    if (engine->format.real_time && engine->configured.rate) warm_up(engine);
    if (engine->keeps_time) engine_start_feeder(engine);
}
