/* The audio. In real time, nothing that `process` calls waits or allocates. */
#include <math.h>

#include "plugin.h"

enum { HIGHEST_RATE = 1 << 20, LARGEST_BLOCK = 1 << 24 }; /* which bound the memory of a stream */

static V3Result set_speakers(void *self, uint64_t *in, int32_t ins, uint64_t *out, int32_t outs) {
    Plugin *plugin = plugin_of(self);
    Engine *engine = &plugin->engine;
    if (ins != 1 || outs < 1 || outs > 1 + (int32_t)engine->manifest.effect.stem_count)
        return V3_FALSE;
    if (!in[0] || !out[0] || __builtin_popcountll(in[0]) > MOST_CHANNELS) return V3_FALSE;
    for (int bus = 0; bus < outs; bus++)
        if (__builtin_popcountll(out[bus]) > MOST_CHANNELS) return V3_FALSE;
    plugin->input_speakers = in[0];
    memcpy(plugin->output_speakers, out, outs * sizeof *out);
    engine_lock_for_interface(engine);
    Format format = engine->format;
    format.channels = __builtin_popcountll(in[0]);
    engine_set_format(engine, format);
    engine_unlock_for_interface(engine);
    return V3_OK;
}

static V3Result get_speakers(void *self, int32_t direction, int32_t bus, uint64_t *speakers) {
    Plugin *plugin = plugin_of(self);
    int32_t last = direction == V3_INPUT ? 0 : plugin->engine.manifest.effect.stem_count;
    if (bus < 0 || bus > last) return V3_INVALID_ARGUMENT;
    *speakers = direction == V3_INPUT ? plugin->input_speakers : plugin->output_speakers[bus];
    return V3_OK;
}

static V3Result takes_sample_size(void *self, int32_t size) {
    return size == V3_FLOAT_32 ? V3_OK : V3_FALSE;
}

/* Some hosts carry on after a rate is refused. They get the dry sound, and the worker says why. */
static V3Result set_up(void *self, V3Setup *setup) {
    if (setup->sample_size != V3_FLOAT_32) return V3_FALSE;
    Engine *engine = &plugin_of(self)->engine;
    int32_t rate = lrint(fmin(fmax(setup->rate, 1), HIGHEST_RATE));
    int32_t block = fmin(fmax(setup->largest_block, 1), LARGEST_BLOCK);
    engine_lock_for_interface(engine);
    Format format = engine->format;
    format.rate = rate;
    format.largest_block = block;
    format.real_time = setup->mode != V3_OFFLINE;
    format.times_output = plugin_of(self)->transport.habits.times_output;
    engine_set_format(engine, format);
    engine_unlock_for_interface(engine);
    const Effect *effect = &engine->manifest.effect;
    return effect->lowest_rate <= rate && rate <= effect->highest_rate ? V3_OK : V3_FALSE;
}

/* Only the worker knows, and some hosts ask before they activate: this can be what starts it. */
static uint32_t latency(void *self) {
    Engine *engine = &plugin_of(self)->engine;
    if (engine->stale) {
        engine_lock_for_interface(engine);
        engine_prepare(engine);
        engine_unlock_for_interface(engine);
    }
    return engine->latency;
}

static uint32_t tail(void *self) { return plugin_of(self)->engine.latency; }

static V3Result set_processing(void *self, uint8_t on) {
    if (!on) plugin_of(self)->paused = true;
    return V3_OK;
}

static void report_health(Plugin *plugin, V3Changes **changes) {
    Engine *engine = &plugin->engine;
    for (uint32_t n = 0; n < engine->manifest.effect.parameter_count; n++) {
        const Parameter *meter = &engine->manifest.parameters[n];
        if (!is_meter(meter)) continue;
        double value = engine_value(engine, n);
        if (!changes || value == plugin->reported[n]) continue;
        int32_t index;
        V3Points **points = (*changes)->add(changes, &meter->id, &index);
        double normalised = parameter_normalised(meter, value);
        if (points && (*points)->add(points, 0, normalised, &index) == V3_OK)
            plugin->reported[n] = value;
    }
}

static bool is_bypassed(const Plugin *plugin) {
    const Manifest *manifest = &plugin->engine.manifest;
    for (uint32_t n = 0; n < manifest->effect.parameter_count; n++)
        if (manifest->parameters[n].role == BYPASS) return plugin->automation.values[n];
    return false;
}

static void silence(V3Block *block) {
    for (int bus = 0; block->outputs && bus < block->output_count; bus++) {
        V3Bus *output = &block->outputs[bus];
        for (int channel = 0; output->samples && channel < output->channels; channel++)
            if (output->samples[channel])
                memset(output->samples[channel], 0, block->frames * sizeof(float));
    }
}

/* A worker that died while idle is only found out by the first try. */
static bool feed_and_wait(Engine *engine) {
    for (int tries = 0; tries < 2; tries++) {
        while (engine_feed(engine)) {}
        if (engine->stream->done == engine->stream->written) return true;
    }
    return false;
}

static V3Events **events_of(const Plugin *plugin, const V3Block *block) {
    return plugin->notes_off ? NULL : block->events_out;
}

/* What is on its way through the plugin is dropped when the host stops or seeks. At the end of a
 * loop it is still to be heard. */
static void follow_host(Plugin *plugin, const V3Block *block, bool begun_again) {
    Stream *stream = plugin->engine.stream;
    Place before = plugin->transport.place, *place = &plugin->transport.place;
    Move move =
        transport_follow(&plugin->transport, block, stream->shape.rate, stream_latency(stream));
    if (atomic_exchange(&plugin->paused, false) || begun_again) move = SOUGHT;
    bool cut = move != STEADY && move != SKIPPED;
    if (cut) stream_cut(stream, move == STOPPED || move == SOUGHT);
    if (cut && move != LOOPED) notes_end(&plugin->notes, events_of(plugin, block), 0);
    plugin->automation.changed |=
        move != STEADY || place->bar != before.bar || place->tempo_bpm != before.tempo_bpm;
}

/* Write a slice, in parts that begin at the points of automation. */
static void take_in(Plugin *plugin, const V3Block *block, int offset, int end) {
    Engine *engine = &plugin->engine;
    Automation *automation = &plugin->automation;
    const V3Bus *input = block->input_count > 0 && !plugin->input_off ? block->inputs : NULL;
    for (int next; offset < end; offset = next) {
        next = automation_advance(automation, engine, offset);
        if (next > end) next = end;
        if (automation->changed) {
            Place place = plugin->transport.place;
            place.position += offset;
            stream_announce(engine->stream, automation->values, place);
            automation->changed = false;
        }
        stream_write(engine->stream, input, offset, next - offset, is_bypassed(plugin));
    }
}

/* False if any of the block's output is not the worker's. Offline it needs the lock, and otherwise
 * the gate. */
static bool render(Plugin *plugin, V3Block *block, int32_t mode) {
    Engine *engine = &plugin->engine;
    Stream *stream = engine->stream;
    bool begun_again = plugin->generation != engine->generation;
    plugin->generation = engine->generation;
    if (begun_again) {
        memset(plugin->automation.automated, 0, sizeof plugin->automation.automated);
        automation_begin_block(&plugin->automation, engine, NULL);
    }
    automation_begin_block(&plugin->automation, engine, block->changes_in);
    if (!stream) {
        notes_end(&plugin->notes, events_of(plugin, block), 0);
        silence(block);
        return false;
    }
    follow_host(plugin, block, begun_again);
    bool whole = true;
    for (int offset = 0; offset < block->frames; offset += SLICE) {
        int count = block->frames - offset < SLICE ? block->frames - offset : SLICE;
        take_in(plugin, block, offset, offset + count);
        if (mode == V3_OFFLINE) whole &= feed_and_wait(engine);
        else if (stream_has_batch(stream)) bell_ring(engine->bell);
        /* A host that renders ahead of its playhead sends bursts of blocks, and can wait. */
        if (mode == V3_PREFETCH) engine_await_feeder(engine);
        whole &= stream_read(stream, block, plugin->output_off, offset, count);
        notes_send(&plugin->notes, stream, events_of(plugin, block), offset, count);
    }
    return whole;
}

static V3Result process(void *self, V3Block *block) {
    Plugin *plugin = plugin_of(self);
    Engine *engine = &plugin->engine;
    if (block->frames > 0 && block->sample_size != V3_FLOAT_32) return V3_INVALID_ARGUMENT;

    /* The block says which mode it is in, since a host may go offline without a new setup. */
    int32_t mode = engine->keeps_time ? block->mode : V3_OFFLINE;
    bool whole = true;
    if (block->frames > 0 && mode == V3_OFFLINE) {
        engine_lock(engine);
        whole = render(plugin, block, mode);
        if (!whole) engine->spoiled = true;
        engine_unlock(engine);
    } else if (block->frames > 0 && !atomic_flag_test_and_set(&engine->gate)) {
        whole = render(plugin, block, mode);
        atomic_flag_clear(&engine->gate);
    } else { /* it brings only parameters, or the stream is being replaced */
        automation_begin_block(&plugin->automation, engine, block->changes_in);
        if (block->frames > 0) silence(block);
    }
    automation_advance(&plugin->automation, engine, INT32_MAX);
    engine->late_blocks += !whole && !engine->refused;
    report_health(plugin, block->changes_out);
    if (whole || mode != V3_OFFLINE) return V3_OK;
    sound_alarm(plugin);
    return V3_FALSE;
}

static uint32_t needs(void *self) {
    return V3_NEEDS_TRANSPORT | V3_NEEDS_BEATS | V3_NEEDS_BAR | V3_NEEDS_LOOP | V3_NEEDS_TEMPO |
           V3_NEEDS_METRE;
}

const V3Processor PROCESSOR = {
    .unknown = PLUGIN_UNKNOWN,
    .set_speakers = set_speakers,
    .get_speakers = get_speakers,
    .takes_sample_size = takes_sample_size,
    .latency = latency,
    .set_up = set_up,
    .set_processing = set_processing,
    .process = process,
    .tail = tail,
};

const V3Needs NEEDS = {PLUGIN_UNKNOWN, needs};
