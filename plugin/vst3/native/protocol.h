/* What passes between the module and Python. ../protocol.py is the other half. */
#pragma once

#include "vst3.h"

enum { PROTOCOL_VERSION = 1 };
enum { MOST_PARAMETERS = 64, MOST_STEM_BUSES = 8, LARGEST_MESSAGE = 1 << 29 };

typedef enum { SEPARATOR, TRACKER, KIND_COUNT } Kind;

/* A manifest describes effects, one after another. Each is an Effect, its Parameters, a V3Text
 * for each stem bus, the worker's command as NUL-ended words, and its first setup: the preset and
 * voices, which only Python reads. */
typedef struct {
    uint32_t version, kind, has_editor;
    uint32_t parameter_count, stem_count, command_bytes, setup_bytes;
} Effect;

typedef enum { SETTING, BYPASS, LATE_BLOCKS, FAILED } Role;

typedef struct {
    uint32_t id, role;
    int32_t steps; /* 0 if continuous */
    int32_t decimals;
    double minimum, maximum, initial;
    double coarse_step; /* see parameter_text */
    V3Text title, unit;
    char choices[256]; /* NUL-ended words; none for a number */
} Parameter;

/* A request is followed by a double for each parameter, and then by its payload. */
typedef enum {
    CONFIGURE,   /* the setup                 -> int32 latency */
    PROCESS,     /* float[channels][frames]   -> float[buses][channels][frames], then Midi[] */
    POLL_EDITOR, /* opens it if need be       -> the values, NaN if not edited, then any setup */
    CLOSE_EDITOR,
    GET_TRACKS, /*                            -> bytes that only Python reads */
} Verb;

typedef struct {
    uint32_t verb, payload_bytes;
    int32_t rate, channels, buses, real_time;
    int32_t fresh; /* the stream starts again here */
    uint32_t late_blocks;
    int64_t cut; /* where the host last started, stopped or jumped, in the worker's stream */
} Request;

typedef struct {
    uint32_t ok, payload_bytes; /* unless ok, the payload is the reason */
} Reply;

typedef struct {
    int64_t position;
    uint8_t status, first, second, unused[5];
} Midi;

_Static_assert(sizeof(Effect) == 28 && sizeof(Parameter) == 816, "layout");
_Static_assert(sizeof(Request) == 40 && sizeof(Midi) == 16, "layout");
