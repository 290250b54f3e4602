/* Follows the host's playhead, on the audio thread. */
#pragma once

#include "protocol.h"

/* SKIPPED is a short step forward, as when the host has dropped a block. */
typedef enum { STEADY, SKIPPED, STARTED, LOOPED, STOPPED, SOUGHT } Move;

/* Where hosts differ, and VST3 gives no way to ask. */
typedef struct {
    bool times_output; /* the playhead and automation are those of the output, not the input */
    bool misplaces_bars;
} Habits;

typedef struct {
    Habits habits;
    Place place;      /* of the input, at the start of the block */
    int64_t expected; /* the position at the next block, unless it jumps */
} Transport;

/* Look the host up by its name. Any thread may call this before processing begins. */
void transport_meet(Transport *transport, V3Unknown **host);
/* Call it once for each block. */
Move transport_follow(Transport *transport, const V3Block *block, int32_t rate, int32_t latency);
