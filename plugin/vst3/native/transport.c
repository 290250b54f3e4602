#include "transport.h"

#include <math.h>

/* A host that plays at another speed, or that splits its blocks without moving its position, is
 * always a little out. Only a longer leap than this is a jump. */
static const double SHORTEST_JUMP_S = 0.1;

static bool has(const V3Transport *host, uint32_t flags) { return (host->state & flags) == flags; }

static bool is_at_loop_start(const V3Transport *host) {
    if (!has(host, V3_LOOPING)) return false;
    return !has(host, V3_HAS_LOOP | V3_HAS_BEATS) || host->beats < host->loop_start_beats + 1;
}

static void find_bar(Place *place, const V3Transport *host, int32_t rate) {
    if (!has(host, V3_HAS_TEMPO) || !(host->tempo_bpm > 0)) return;
    place->tempo_bpm = host->tempo_bpm;
    if (!has(host, V3_HAS_BEATS | V3_HAS_METRE) || !(host->beats >= 0)) return;
    if (host->numerator <= 0 || host->denominator <= 0) return;
    double length = 4.0 * host->numerator / host->denominator;
    double into = has(host, V3_HAS_BAR) ? host->beats - host->bar_beats : -1;
    if (!(into >= 0 && into < length)) into = fmod(host->beats, length);
    place->bar = 1 + lround((host->beats - into) / length);
    place->bar_start = host->position - llround(into * 60 / host->tempo_bpm * rate);
}

Move transport_follow(Transport *transport, const V3Block *block, int32_t rate) {
    const V3Transport *host = block->transport;
    bool was_playing = transport->place.playing;
    int64_t expected = transport->expected;
    Place *place = &transport->place;
    /* A host with no transport is always playing. */
    *place = host ? (Place){.position = host->position, .playing = has(host, V3_PLAYING)}
                  : (Place){.position = expected, .playing = true};
    transport->expected = place->position + block->frames;
    if (!host) return STEADY;

    find_bar(place, host, rate);
    if (place->playing != was_playing) return was_playing ? STOPPED : STARTED;
    double leap = (double)place->position - expected;
    if (!was_playing || fabs(leap) <= SHORTEST_JUMP_S * rate) return STEADY;
    return leap < 0 && is_at_loop_start(host) ? LOOPED : SOUGHT;
}
