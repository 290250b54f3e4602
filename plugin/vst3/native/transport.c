#include "transport.h"

#include <math.h>

/* A host that plays at another speed, or that splits its blocks without moving its position, is
 * always a little out. Only a longer leap than this is a jump. */
static const double SHORTEST_JUMP_S = 0.1;
static const double TICK_BEATS = 1.0 / 960; /* hosts may round their beats this coarsely */

/* The specification calls the position only "project time". Ardour and the Tracktion Engine take a
 * plugin's own latency off it, and so do the programs that are built on them. Ardour also reckons
 * where a bar began as if every bar had four beats. */
static const struct {
    const char *name; /* how it begins */
    Habits habits;
} HOSTS[] = {
    {"Ardour", {.times_output = true, .misplaces_bars = true}},
    {"Mixbus", {.times_output = true, .misplaces_bars = true}},
    {"Tracktion", {.times_output = true}},
    {"Waveform", {.times_output = true}},
};

static bool begins_with(const uint16_t *text, const char *ascii) {
    while (*ascii && *text == *ascii) text++, ascii++;
    return !*ascii;
}

void transport_meet(Transport *transport, V3Unknown **host) {
    void *found;
    if (!host || (*host)->query(host, V3_APPLICATION_ID, &found) != V3_OK) return;
    V3Application **application = found;
    V3Text name = {0};
    (*application)->name(application, name);
    (*application)->unknown.release(application);
    for (size_t n = 0; n < sizeof HOSTS / sizeof *HOSTS; n++)
        if (begins_with(name, HOSTS[n].name)) transport->habits = HOSTS[n].habits;
}

static bool has(const V3Transport *host, uint32_t flags) { return (host->state & flags) == flags; }

static bool is_at_loop_start(const V3Transport *host) {
    if (!has(host, V3_LOOPING)) return false;
    return !has(host, V3_HAS_LOOP | V3_HAS_BEATS) || host->beats < host->loop_start_beats + 1;
}

/* The bar line at or before `place`, which may be some way ahead of the host's own position. */
static void find_bar(Place *place, const V3Transport *host, Habits habits, int32_t rate) {
    if (!has(host, V3_HAS_TEMPO) || !(host->tempo_bpm > 0)) return;
    place->tempo_bpm = host->tempo_bpm;
    if (!has(host, V3_HAS_BEATS | V3_HAS_METRE) || !isfinite(host->beats)) return;
    if (host->numerator <= 0 || host->denominator <= 0) return;
    double length = 4.0 * host->numerator / host->denominator, beat = 60 / host->tempo_bpm * rate;
    double beats = host->beats, unrounded = host->position / beat;
    if (fabs(beats - unrounded) < TICK_BEATS) beats = unrounded; /* the tempo has never changed */
    beats += (place->position - host->position) / beat;

    double into = host->beats - host->bar_beats;
    bool trusted = has(host, V3_HAS_BAR) && !habits.misplaces_bars && into >= 0 && into < length;
    double line = trusted ? host->bar_beats : 0;
    line += length * floor((beats - line + 0.5 / beat) / length);
    if (line < 0) return;
    place->bar = 1 + lround(line / length);
    place->bar_start = place->position - llround((beats - line) * beat);
}

Move transport_follow(Transport *transport, const V3Block *block, int32_t rate, int32_t latency) {
    const V3Transport *host = block->transport;
    bool was_playing = transport->place.playing;
    int64_t expected = transport->expected, lead = transport->habits.times_output ? latency : 0;
    Place *place = &transport->place;
    /* A host with no transport is always playing. */
    *place = host ? (Place){.position = host->position + lead, .playing = has(host, V3_PLAYING)}
                  : (Place){.position = expected, .playing = true};
    transport->expected = place->position + block->frames;
    if (!host) return STEADY;

    find_bar(place, host, transport->habits, rate);
    if (place->playing != was_playing) return was_playing ? STOPPED : STARTED;
    if (!was_playing) return STEADY;
    double leap = (double)place->position - expected;
    if (fabs(leap) <= SHORTEST_JUMP_S * rate) return leap > 0 ? SKIPPED : STEADY;
    return leap < 0 && is_at_loop_start(host) ? LOOPED : SOUGHT;
}
