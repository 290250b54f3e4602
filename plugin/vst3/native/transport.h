/* Follows the host's playhead, on the audio thread. */
#pragma once

#include "protocol.h"

typedef enum { STEADY, STARTED, LOOPED, STOPPED, SOUGHT } Move;

typedef struct {
    Place place;      /* at the start of the block */
    int64_t expected; /* the position at the next block, unless it jumps */
} Transport;

/* Call it once for each block. */
Move transport_follow(Transport *transport, const V3Block *block, int32_t rate);
