#include "stream.h"

#include <math.h>
#include <stdlib.h>

enum { MIDI_PER_SECOND = 1000 }; /* two voices can send 600 */
/* A call costs about the same for one frame as for three, so the worker is called for a batch. A
 * preset that looks further ahead has more to do, and can better afford to wait. */
static const double SHORTEST_BATCH_S = 0.02, LONGEST_BATCH_S = 0.03, BATCH_SHARE_OF_LATENCY = 0.31;
static const float BYPASS_FADE_S = 0.005f;

static int64_t least(int64_t a, int64_t b) { return a < b ? a : b; }
static int64_t most(int64_t a, int64_t b) { return a > b ? a : b; }

/* Presets for files compute in bursts, which can be as long as their look-ahead. */
static int64_t longest_backlog(Shape shape) {
    return most(shape.rate, shape.worker_latency) + shape.buffer + SLICE;
}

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
    stream->wet.capacity = shape.buffer + SLICE;
    stream->wet.samples = resident(stream->wet.capacity * frame_bytes * shape.buses);
    stream->midi_capacity = (stream->dry.capacity / shape.rate + 1) * MIDI_PER_SECOND;
    stream->midi = resident(stream->midi_capacity * sizeof(Midi));
    stream_clear(stream);
    if (stream->dry.samples && stream->wet.samples && stream->midi) return stream;
    stream_destroy(stream);
    return NULL;
}

void stream_destroy(Stream *stream) {
    if (!stream) return;
    free(stream->dry.samples);
    free(stream->wet.samples);
    free(stream->midi);
    free(stream);
}

/* The rings keep their contents: nothing is read that has not been written since. */
void stream_clear(Stream *stream) {
    stream->written = stream->done = stream->good_from = stream->origin = stream->cut = 0;
    stream->midi_read = stream->midi_written = 0;
    stream->fresh = true;
}

int32_t stream_latency(const Stream *stream) {
    return stream->shape.worker_latency + stream->shape.buffer;
}

double stream_batch_samples(int32_t rate, int32_t worker_latency) {
    double share = BATCH_SHARE_OF_LATENCY * worker_latency;
    return fmin(fmax(share, SHORTEST_BATCH_S * rate), LONGEST_BATCH_S * rate);
}

bool stream_has_batch(const Stream *stream) {
    Shape shape = stream->shape;
    return stream->written - stream->done >= stream_batch_samples(shape.rate, shape.worker_latency);
}

/* The audio thread's side */

/* Hosts pass inactive buses with no channels, with no array, or with null channels. */
static float *channel_of(const V3Bus *bus, int channel, int offset) {
    bool there = bus && bus->samples && channel >= 0 && channel < bus->channels;
    return there && bus->samples[channel] ? bus->samples[channel] + offset : NULL;
}

void stream_write(Stream *stream, const V3Block *block, int offset, int count) {
    const V3Bus *bus = block->input_count > 0 ? block->inputs : NULL;
    for (int row = 0; row < stream->shape.channels; row++) {
        const float *source = bus ? channel_of(bus, least(row, bus->channels - 1), offset) : NULL;
        ring_put(&stream->dry, row, stream->written, source, count);
    }
    stream->written += count;
}

/* A run of output over which neither ring wraps, and each is either there or not. */
typedef struct {
    int offset, count;
    int64_t dry_at, wet_at; /* negative for none */
    float bypass, bypass_step;
} Run;

static void mix_row(const Stream *stream, Run run, int bus, int row, float share, float *out) {
    const float *dry = bus == 0 && run.dry_at >= 0 ? ring_at(&stream->dry, row, run.dry_at) : NULL;
    const float *wet = run.wet_at >= 0
                           ? ring_at(&stream->wet, bus * stream->shape.channels + row, run.wet_at)
                           : dry;
    if (wet && run.bypass == 0 && run.bypass_step < 0) {
        for (int n = 0; n < run.count; n++) out[n] += share * wet[n];
    } else if (wet) {
        for (int n = 0; n < run.count; n++) {
            float bypass = fminf(fmaxf(run.bypass + n * run.bypass_step, 0), 1);
            out[n] += share * (bypass * (dry ? dry[n] : 0) + (1 - bypass) * wet[n]);
        }
    }
}

/* A mono stream is copied to a stereo bus, and a stereo one is averaged to a mono bus. */
static void mix_run(const Stream *stream, Run run, V3Block *block) {
    int rows = stream->shape.channels;
    for (int bus = 0; block->outputs && bus < block->output_count; bus++) {
        V3Bus *output = &block->outputs[bus];
        output->silent = 0;
        for (int channel = 0; channel < output->channels; channel++) {
            float *out = channel_of(output, channel, run.offset);
            if (!out) continue;
            memset(out, 0, run.count * sizeof(float));
            if (bus >= stream->shape.buses) continue;
            if (output->channels > 1) mix_row(stream, run, bus, least(channel, rows - 1), 1, out);
            else
                for (int row = 0; row < rows; row++)
                    mix_row(stream, run, bus, row, 1.f / rows, out);
        }
    }
}

bool stream_read(Stream *stream, V3Block *block, int offset, int count, bool bypass) {
    int64_t done = stream->done, good_from = stream->good_from; /* stream_restart has the reverse */
    int64_t position = stream->written - count;
    float step = (bypass ? 1 : -1) / (BYPASS_FADE_S * stream->shape.rate);
    if (position == 0) stream->bypass = bypass;
    bool whole = true;
    while (count) {
        int64_t dry_at = position - stream_latency(stream),
                wet_at = position - stream->shape.buffer;
        int64_t length = least(count, dry_at < 0 ? -dry_at : ring_run(&stream->dry, dry_at));
        bool good = dry_at >= 0 && good_from <= wet_at && wet_at < done;
        if (good) length = least(length, least(done - wet_at, ring_run(&stream->wet, wet_at)));
        else if (wet_at < good_from) length = least(length, good_from - wet_at);
        whole &= good || dry_at < 0;
        Run run = {offset, length, dry_at, good ? wet_at : -1, stream->bypass, step};
        mix_run(stream, run, block);
        stream->bypass = fminf(fmaxf(stream->bypass + length * step, 0), 1);
        position += length;
        offset += length;
        count -= length;
    }
    return whole;
}

const Midi *stream_next_midi(Stream *stream) {
    if (stream->midi_read == stream->midi_written) return NULL;
    return &stream->midi[stream->midi_read % stream->midi_capacity];
}

void stream_drop_midi(Stream *stream) { stream->midi_read++; }

/* The feeder's side */

static void put_midi(Stream *stream, Midi message) {
    if (stream->midi_written - stream->midi_read == stream->midi_capacity) return;
    stream->midi[stream->midi_written % stream->midi_capacity] = message;
    stream->midi_written++;
}

int stream_waiting(Stream *stream) {
    int64_t written = stream->written;
    if (written - stream->done > longest_backlog(stream->shape)) stream_restart(stream, written);
    return least(written - stream->done, SLICE);
}

void stream_copy_waiting(const Stream *stream, float *samples, int count) {
    int64_t done = stream->done, first = least(count, ring_run(&stream->dry, done));
    for (int row = 0; row < stream->shape.channels; row++, samples += count) {
        memcpy(samples, ring_at(&stream->dry, row, done), first * sizeof(float));
        memcpy(samples + first, ring_at(&stream->dry, row, 0), (count - first) * sizeof(float));
    }
}

bool stream_accept(Stream *stream, int count, const char *reply, size_t size) {
    int rows = stream->shape.buses * stream->shape.channels;
    size_t audio_bytes = (size_t)rows * count * sizeof(float);
    if (size < audio_bytes || (size - audio_bytes) % sizeof(Midi)) return false;
    for (int row = 0; row < rows; row++)
        ring_put(&stream->wet, row, stream->done, (const float *)reply + row * count, count);
    for (size_t at = audio_bytes; at < size; at += sizeof(Midi)) {
        Midi message;
        memcpy(&message, reply + at, sizeof message);
        message.position += stream->origin;
        put_midi(stream, message);
    }
    stream->fresh = false;
    stream->done += count;
    return true;
}

void stream_restart(Stream *stream, int64_t position) {
    if (!stream->fresh) put_midi(stream, (Midi){.status = ALL_NOTES_OFF});
    stream->good_from = position + stream->shape.worker_latency;
    stream->done = stream->origin = position;
    stream->fresh = true;
}
