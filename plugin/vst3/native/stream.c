#include "stream.h"

#include <math.h>
#include <stdlib.h>

enum { MIDI_PER_SECOND = 1000 }; /* two voices can send 600 */
/* A live preset is called for nearly every block, so that it has most of the buffer to work in. */
static const double LIVE_BATCH_S = 0.005, BURSTS_BATCH_S = 0.03, LONGEST_LIVE_LATENCY_S = 0.25;
/* Each moment costs a call, so those of a moving fader are thinned out. */
static const double MOMENT_GAP_S = 0.01;
enum { SPARE_MOMENTS = 64 }; /* for cuts, which are not thinned out */
static const float BYPASS_FADE_S = 0.005f;

/* Presets for files compute in bursts, which can be as long as their look-ahead. */
static int64_t longest_backlog(Shape shape) {
    return most(shape.rate, shape.worker_latency) + shape.buffer + SLICE;
}

static int64_t moment_gap(Shape shape) { return most(MOMENT_GAP_S * shape.rate, 1); }

static float *ring_at(const Ring *ring, int row, int64_t position) {
    return ring->samples + row * ring->capacity + position % ring->capacity;
}

static int64_t ring_run(const Ring *ring, int64_t position) { /* samples until it wraps */
    return ring->capacity - position % ring->capacity;
}

static void ring_put(Ring *ring, int row, int64_t position, const float *source, int count) {
    for (int run; count; position += run, count -= run) {
        run = least(count, ring_run(ring, position));
        if (source) {
            memcpy(ring_at(ring, row, position), source, run * sizeof(float));
            source += run;
        } else {
            memset(ring_at(ring, row, position), 0, run * sizeof(float));
        }
    }
}

/* Every page is touched now, so that the audio thread is not the first to. */
static void *resident(size_t size) {
    volatile char *memory = calloc(size, 1);
    for (size_t n = 0; memory && n < size; n += 4096) memory[n] = 0;
    return (void *)memory;
}

Stream *stream_create(Shape shape) {
    Stream *stream = calloc(1, sizeof *stream);
    if (!stream) return NULL;
    size_t frame_bytes = shape.channels * sizeof(float);
    stream->shape = shape;
    stream->dry.capacity = longest_backlog(shape) + 2 * SLICE;
    stream->dry.samples = resident(stream->dry.capacity * frame_bytes);
    stream->bypass.capacity = stream->dry.capacity;
    stream->bypass.samples = resident(stream->bypass.capacity * sizeof(float));
    stream->wet.capacity = shape.buffer + SLICE;
    stream->wet.samples = resident(stream->wet.capacity * frame_bytes * shape.buses);
    stream->midi_capacity = (stream->dry.capacity / shape.rate + 1) * MIDI_PER_SECOND;
    stream->midi = resident(stream->midi_capacity * sizeof(Midi));
    stream->moment_capacity = stream->dry.capacity / moment_gap(shape) + SPARE_MOMENTS;
    stream->moments = resident(stream->moment_capacity * sizeof(Moment));
    stream_clear(stream);
    if (stream->dry.samples && stream->bypass.samples && stream->wet.samples && stream->midi &&
        stream->moments)
        return stream;
    stream_destroy(stream);
    return NULL;
}

void stream_destroy(Stream *stream) {
    if (!stream) return;
    free(stream->dry.samples);
    free(stream->wet.samples);
    free(stream->bypass.samples);
    free(stream->midi);
    free(stream->moments);
    free(stream);
}

/* The rings keep their contents: nothing is read that has not been written since. */
void stream_clear(Stream *stream) {
    stream->written = stream->done = stream->good_from = stream->origin = 0;
    stream->midi_read = stream->midi_written = stream->moments_read = stream->moments_written = 0;
    stream->next = (Moment){0};
    stream->bypassed_until = 0;
    stream->fresh = stream->urgent = true;
}

int32_t stream_latency(const Stream *stream) {
    return stream->shape.worker_latency + stream->shape.buffer;
}

bool computes_in_bursts(int32_t rate, int32_t worker_latency) {
    return worker_latency > LONGEST_LIVE_LATENCY_S * rate;
}

bool stream_has_batch(const Stream *stream) {
    Shape shape = stream->shape;
    bool bursts = computes_in_bursts(shape.rate, shape.worker_latency);
    return stream->written - stream->done >= (bursts ? BURSTS_BATCH_S : LIVE_BATCH_S) * shape.rate;
}

bool stream_is_behind(const Stream *stream) {
    return stream->done < stream->written - stream->shape.buffer;
}

/* The audio thread's side */

/* Hosts pass inactive buses with no channels, with no array, or with null channels. */
static float *channel_of(const V3Bus *bus, int channel, int offset) {
    bool there = bus && bus->samples && channel >= 0 && channel < bus->channels;
    return there && bus->samples[channel] ? bus->samples[channel] + offset : NULL;
}

void stream_cut(Stream *stream, bool drop) {
    stream->next.cut = stream->written;
    if (drop) stream->next.dropped = stream->written;
    stream->urgent = true;
}

void stream_announce(Stream *stream, const double values[], Place place) {
    memcpy(stream->next.values, values, sizeof stream->next.values);
    stream->next.position = stream->written;
    stream->next.place = place;
    stream->pending = true;
}

/* Hand the waiting moment to the feeder, if it falls due within `count` samples. */
static void post_moment(Stream *stream, int count) {
    int64_t posted = stream->moments_written, position = stream->written;
    if (!stream->pending || posted - stream->moments_read == stream->moment_capacity) return;
    if (!stream->urgent) {
        int64_t last = stream->moments[(posted - 1) % stream->moment_capacity].position;
        position = most(position, last + moment_gap(stream->shape));
        if (position >= stream->written + count) return;
    }
    stream->next.place.position += position - stream->next.position;
    stream->next.position = position;
    stream->moments[posted % stream->moment_capacity] = stream->next;
    stream->moments_written++;
    stream->pending = stream->urgent = false;
}

/* It acts on the sound that is going in, or on what is coming out if the host times that. */
static void write_bypass(Stream *stream, int count, bool bypass) {
    int64_t end = stream->written + count;
    if (stream->shape.times_output) end -= stream_latency(stream);
    int64_t start = most(end - count, 0);
    if ((count = end - start) <= 0) return;
    float amount = start ? *ring_at(&stream->bypass, 0, start - 1) : bypass;
    if (!bypass && amount == 0) {
        ring_put(&stream->bypass, 0, start, NULL, count);
        return;
    }
    float step = (bypass ? 1 : -1) / (BYPASS_FADE_S * stream->shape.rate);
    for (int n = 0; n < count; n++)
        *ring_at(&stream->bypass, 0, start + n) = amount = fminf(fmaxf(amount + step, 0), 1);
    stream->bypassed_until = end;
}

void stream_write(Stream *stream, const V3Bus *bus, int offset, int count, bool bypass) {
    post_moment(stream, count);
    write_bypass(stream, count, bypass);
    for (int row = 0; row < stream->shape.channels; row++) {
        const float *source = bus ? channel_of(bus, least(row, bus->channels - 1), offset) : NULL;
        ring_put(&stream->dry, row, stream->written, source, count);
    }
    stream->written += count;
}

/* A run of output over which no ring wraps, and each is either there or not. */
typedef struct {
    int offset, count;
    int64_t dry_at, wet_at; /* negative for none */
} Run;

static void mix_row(const Stream *stream, Run run, int bus, int row, float share, float *out) {
    const float *dry = bus == 0 ? ring_at(&stream->dry, row, run.dry_at) : NULL;
    const float *wet = run.wet_at >= 0
                           ? ring_at(&stream->wet, bus * stream->shape.channels + row, run.wet_at)
                           : dry;
    if (!wet) return;
    if (run.dry_at >= stream->bypassed_until) {
        for (int n = 0; n < run.count; n++) out[n] += share * wet[n];
        return;
    }
    const float *bypass = ring_at(&stream->bypass, 0, run.dry_at);
    for (int n = 0; n < run.count; n++)
        out[n] += share * (bypass[n] * (dry ? dry[n] : 0) + (1 - bypass[n]) * wet[n]);
}

/* A mono stream is copied to a stereo bus, and a stereo one is averaged to a mono bus. */
static void mix_run(const Stream *stream, Run run, V3Block *block, const atomic_bool off[]) {
    int rows = stream->shape.channels;
    for (int bus = 0; block->outputs && bus < block->output_count; bus++) {
        V3Bus *output = &block->outputs[bus];
        bool on = bus < stream->shape.buses && !off[bus];
        output->silent = on ? 0 : (1 << least(most(output->channels, 0), MOST_CHANNELS)) - 1;
        for (int channel = 0; channel < output->channels; channel++) {
            float *out = channel_of(output, channel, run.offset);
            if (!out) continue;
            memset(out, 0, run.count * sizeof(float));
            if (!on || run.dry_at < 0) continue;
            if (output->channels > 1) mix_row(stream, run, bus, least(channel, rows - 1), 1, out);
            else
                for (int row = 0; row < rows; row++)
                    mix_row(stream, run, bus, row, 1.f / rows, out);
        }
    }
}

bool stream_read(Stream *stream, V3Block *block, const atomic_bool off[], int offset, int count) {
    /* These are read in the reverse of the order in which stream_restart writes them. */
    int64_t done = stream->done, good_from = stream->good_from;
    int64_t position = stream->written - count, dropped = stream->next.dropped;
    bool whole = true;
    while (count) {
        Run run = {offset, count, position - stream_latency(stream),
                   position - stream->shape.buffer};
        if (run.dry_at < dropped) {
            run.count = least(count, dropped - run.dry_at);
            run.dry_at = run.wet_at = -1;
        } else if (good_from <= run.wet_at && run.wet_at < done) {
            run.count = least(least(count, ring_run(&stream->dry, run.dry_at)),
                              least(done - run.wet_at, ring_run(&stream->wet, run.wet_at)));
        } else {
            run.count = least(count, ring_run(&stream->dry, run.dry_at));
            if (run.wet_at < good_from) run.count = least(run.count, good_from - run.wet_at);
            run.wet_at = -1;
            whole = false;
        }
        mix_run(stream, run, block, off);
        position += run.count;
        offset += run.count;
        count -= run.count;
    }
    return whole;
}

int stream_bypass_run(const Stream *stream, int64_t position, int count, bool *bypassed) {
    *bypassed = false;
    if (position < 0) return least(count, -position);
    if (position >= stream->bypassed_until) return count;
    *bypassed = *ring_at(&stream->bypass, 0, position) > 0;
    int run = 1;
    while (run < count && (*ring_at(&stream->bypass, 0, position + run) > 0) == *bypassed) run++;
    return run;
}

const Midi *stream_peek_midi(const Stream *stream, int ahead) {
    int64_t index = stream->midi_read + ahead;
    return index < stream->midi_written ? &stream->midi[index % stream->midi_capacity] : NULL;
}

void stream_drop_midi(Stream *stream) { stream->midi_read++; }

/* The feeder's side */

/* The last free place ends every note, since the messages that find no room may be note-offs. */
static void put_midi(Stream *stream, Midi message) {
    int64_t room = stream->midi_capacity - (stream->midi_written - stream->midi_read);
    if (!room) return;
    if (room == 1) message = (Midi){.status = ALL_NOTES_OFF};
    stream->midi[stream->midi_written % stream->midi_capacity] = message;
    stream->midi_written++;
}

int stream_waiting(Stream *stream) {
    int64_t written = stream->written;
    if (written - stream->done > longest_backlog(stream->shape)) stream_restart(stream, written);
    for (; stream->moments_read < stream->moments_written; stream->moments_read++) {
        const Moment *moment = &stream->moments[stream->moments_read % stream->moment_capacity];
        if (moment->position > stream->done) {
            written = least(written, moment->position);
            break;
        }
        stream->now = *moment;
    }
    return least(written - stream->done, SLICE);
}

void stream_copy_waiting(const Stream *stream, float *samples, int count) {
    int64_t done = stream->done, first = least(count, ring_run(&stream->dry, done));
    for (int row = 0; row < stream->shape.channels; row++, samples += count) {
        memcpy(samples, ring_at(&stream->dry, row, done), first * sizeof(float));
        memcpy(samples + first, ring_at(&stream->dry, row, 0), (count - first) * sizeof(float));
    }
}

void stream_accept(Stream *stream, const float *samples, int count, const Midi *midi,
                   size_t messages) {
    for (int row = 0; row < stream->shape.buses * stream->shape.channels; row++)
        ring_put(&stream->wet, row, stream->done, samples + row * count, count);
    for (size_t n = 0; n < messages; n++) {
        Midi message = midi[n];
        message.position += stream->origin;
        put_midi(stream, message);
    }
    stream->fresh = false;
    stream->done += count;
}

void stream_restart(Stream *stream, int64_t position) {
    if (!stream->fresh) put_midi(stream, (Midi){.status = ALL_NOTES_OFF});
    stream->good_from = position + stream->shape.worker_latency;
    stream->done = stream->origin = position;
    stream->fresh = true;
}
