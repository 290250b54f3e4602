/* What passes between the module and Python. ../protocol.py is the other half. */
#pragma once

#include "vst3.h"

enum { PROTOCOL_VERSION = 3 };
enum { MOST_PARAMETERS = 64, MOST_STEM_BUSES = 8, LARGEST_MESSAGE = 1 << 29 };
enum { SLICE = 32768 }; /* the most samples that go to the worker at once */
enum { MOST_CHANNELS = 2, PROBLEM_BYTES = 1024 };

typedef enum { SEPARATOR, TRACKER, KIND_COUNT } Kind;

/* A manifest describes effects, one after another. Each is an Effect, its Parameters, a V3Text
 * for each stem bus, the worker's command as NUL-ended words, and its first setup: the preset and
 * voices, which only Python reads. */
typedef struct {
    uint32_t version, kind, has_panel;
    int32_t lowest_rate, highest_rate;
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
    CONFIGURE,   /* the setup -> int32 latency */
    PROCESS,     /*           -> Midi[]; the audio goes through SharedAudio */
    POLL_PANEL,  /* a Poll    -> a PollReply, the values (NaN if not edited), and any new setup */
    CLOSE_PANEL, /* and the editor too */
    GET_TRACKS,  /*           -> bytes that only Python reads */
    WARM_UP,
} Verb;

/* Where the host's playhead is. */
typedef struct {
    int64_t position, bar_start; /* in samples, on the host's timeline */
    double tempo_bpm;            /* 0 if the host does not say */
    int32_t bar;                 /* counted from 1; 0 if the host does not say */
    int32_t playing;
} Place;

typedef struct {
    uint32_t verb, payload_bytes;
    int32_t rate, channels, buses, frames;
    int32_t fresh; /* the stream starts again here */
    uint32_t late_blocks;
    /* Positions in the worker's stream: where the host last started, stopped or jumped, and where
     * it last did so in a way that makes the earlier audio unwanted. */
    int64_t cut, dropped;
    Place place; /* of the first frame */
    uint32_t memory;
    uint32_t times_output; /* the values came in time with the host's output, and not its input */
} WorkerRequest;

typedef struct {
    float input[MOST_CHANNELS * SLICE];                          /* [channels][frames] */
    float output[(1 + MOST_STEM_BUSES) * MOST_CHANNELS * SLICE]; /* [buses][channels][frames] */
} SharedAudio;

/* The worker opens the panel if need be, and afresh if `openings` has changed. */
typedef struct {
    uint64_t window; /* the host's; 0 if the panel needs one of its own */
    double scale;
    uint32_t openings, latency;
    char problem[PROBLEM_BYTES];
} Poll;

typedef struct {
    uint64_t same_sound;        /* the new setup only names another take, so the stream goes on */
    char notice[PROBLEM_BYTES]; /* why there is no panel, if there is none */
} PollReply;

typedef struct {
    uint32_t ok, payload_bytes; /* unless ok, the payload is the reason */
} Reply;

typedef struct {
    int64_t position;
    uint8_t status, first, second, unused[5];
} Midi;

_Static_assert(sizeof(Effect) == 36 && sizeof(Parameter) == 816 && sizeof(Midi) == 16, "layout");
_Static_assert(sizeof(WorkerRequest) == 88 && sizeof(Poll) == 1048, "layout");
_Static_assert(sizeof(PollReply) == 1032, "layout");
