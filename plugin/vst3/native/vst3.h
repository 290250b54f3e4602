/* The part of the VST3 binary interface that unbraid uses, for 64-bit systems.
 *
 * An object is a pointer to a pointer to its table of methods. Layouts and identifiers were
 * checked against travesty, which carries this notice:
 *
 *   Copyright (C) 2021-2022 Filipe Coelho <falktx@falktx.com>
 *
 *   Permission to use, copy, modify, and/or distribute this software for any purpose with
 *   or without fee is hereby granted, provided that the above copyright notice and this
 *   permission notice appear in all copies.
 *
 *   THE SOFTWARE IS PROVIDED "AS IS" AND THE AUTHOR DISCLAIMS ALL WARRANTIES WITH REGARD
 *   TO THIS SOFTWARE INCLUDING ALL IMPLIED WARRANTIES OF MERCHANTABILITY AND FITNESS. IN
 *   NO EVENT SHALL THE AUTHOR BE LIABLE FOR ANY SPECIAL, DIRECT, INDIRECT, OR CONSEQUENTIAL
 *   DAMAGES OR ANY DAMAGES WHATSOEVER RESULTING FROM LOSS OF USE, DATA OR PROFITS, WHETHER
 *   IN AN ACTION OF CONTRACT, NEGLIGENCE OR OTHER TORTIOUS ACTION, ARISING OUT OF OR IN
 *   CONNECTION WITH THE USE OR PERFORMANCE OF THIS SOFTWARE.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#define V3_BYTE(word, n) (((word) >> 8 * (n)) & 255)
#define V3_WORD(w) V3_BYTE(w, 3), V3_BYTE(w, 2), V3_BYTE(w, 1), V3_BYTE(w, 0)

/* On Windows, results and identifiers are those of COM. */
#ifdef _WIN32
typedef enum {
    V3_OK,
    V3_FALSE,
    V3_NOT_IMPLEMENTED = (int32_t)0x80004001,
    V3_NO_INTERFACE = (int32_t)0x80004002,
    V3_INVALID_ARGUMENT = (int32_t)0x80070057,
} V3Result;
#define V3_HALF(w, n) V3_BYTE(w, 2 * (n)), V3_BYTE(w, 2 * (n) + 1)
#define V3_ID(a, b, c, d)                                                                          \
    {V3_HALF(a, 0), V3_HALF(a, 1), V3_HALF(b, 1), V3_HALF(b, 0), V3_WORD(c), V3_WORD(d)}
#else
typedef enum {
    V3_NO_INTERFACE = -1,
    V3_OK,
    V3_FALSE,
    V3_INVALID_ARGUMENT,
    V3_NOT_IMPLEMENTED,
} V3Result;
#define V3_ID(a, b, c, d) {V3_WORD(a), V3_WORD(b), V3_WORD(c), V3_WORD(d)}
#endif

enum { V3_TEXT_LENGTH = 128 };
typedef uint16_t V3Text[V3_TEXT_LENGTH]; /* UTF-16 */
typedef uint8_t V3Id[16];

static const V3Id V3_UNKNOWN_ID = V3_ID(0x00000000, 0x00000000, 0xC0000000, 0x00000046);
static const V3Id V3_BASE_ID = V3_ID(0x22888DDB, 0x156E45AE, 0x8358B348, 0x08190625);
static const V3Id V3_FACTORY_ID = V3_ID(0x7A4D811C, 0x52114A1F, 0xAED9D2EE, 0x0B43BF9F);
static const V3Id V3_FACTORY_2_ID = V3_ID(0x0007B650, 0xF24B4C0B, 0xA464EDB9, 0xF00B2ABB);
static const V3Id V3_COMPONENT_ID = V3_ID(0xE831FF31, 0xF2D54301, 0x928EBBEE, 0x25697802);
static const V3Id V3_PROCESSOR_ID = V3_ID(0x42043F99, 0xB7DA453C, 0xA569E79D, 0x9AAEC33D);
static const V3Id V3_NEEDS_ID = V3_ID(0x2A654303, 0xEF764E3D, 0x95B5FE83, 0x730EF6D0);
static const V3Id V3_CONTROLLER_ID = V3_ID(0xDCD7BBE3, 0x7742448D, 0xA874AACC, 0x979C759E);
static const V3Id V3_APPLICATION_ID = V3_ID(0x58E595CC, 0xDB2D4969, 0x8B6AAF8C, 0x36A664E5);
static const V3Id V3_HANDLER_2_ID = V3_ID(0xF040B4B3, 0xA36045EC, 0xABCDC045, 0xB4D5A2CC);
static const V3Id V3_VIEW_ID = V3_ID(0x5BC32507, 0xD06049EA, 0xA6151B52, 0x2B755B29);
static const V3Id V3_SCALING_ID = V3_ID(0x65ED9690, 0x8AC44525, 0x8AADEF7A, 0x72EA703F);
static const V3Id V3_RUN_LOOP_ID = V3_ID(0x18C35366, 0x97764F1A, 0x9C5B8385, 0x7A871389);
static const V3Id V3_TIMER_ID = V3_ID(0x10BDD94F, 0x41424774, 0x821FAD8F, 0xECA72CA9);

static inline bool v3_same(const V3Id a, const V3Id b) { return !memcmp(a, b, sizeof(V3Id)); }

/* Data */

enum { V3_AUDIO, V3_EVENTS };
enum { V3_INPUT, V3_OUTPUT };
enum { V3_MAIN_BUS, V3_AUX_BUS };
enum { V3_REAL_TIME, V3_PREFETCH, V3_OFFLINE };
enum { V3_FLOAT_32 = 0, V3_ACTIVE_BY_DEFAULT = 1, V3_STEREO = 3, V3_UNICODE = 16 };
enum { V3_PLAYING = 1 << 1, V3_LOOPING = 1 << 2, V3_HAS_BEATS = 1 << 9, V3_HAS_TEMPO = 1 << 10 };
enum { V3_HAS_BAR = 1 << 11, V3_HAS_LOOP = 1 << 12, V3_HAS_METRE = 1 << 13 };
enum { V3_NEEDS_BEATS = 1 << 2, V3_NEEDS_BAR = 1 << 3, V3_NEEDS_LOOP = 1 << 4 };
enum { V3_NEEDS_TEMPO = 1 << 6, V3_NEEDS_METRE = 1 << 7, V3_NEEDS_TRANSPORT = 1 << 10 };
enum { V3_AUTOMATABLE = 1, V3_READ_ONLY = 1 << 1, V3_LIST = 1 << 3, V3_BYPASS = 1 << 16 };
enum { V3_VALUES_CHANGED = 1 << 2, V3_LATENCY_CHANGED = 1 << 3 };
enum { V3_NOTE_ON, V3_NOTE_OFF, V3_CONTROL = 65535 };
enum { V3_PITCH_BEND = 129, V3_PROGRAM_CHANGE = 130 }; /* as controller numbers */

typedef struct {
    char vendor[64], url[256], email[128];
    int32_t flags;
} V3FactoryInfo;

typedef struct {
    V3Id id;
    int32_t cardinality;
    char category[32], name[64];
} V3ClassInfo;

typedef struct {
    V3ClassInfo base;
    uint32_t flags;
    char subcategories[128], vendor[64], version[64], sdk_version[64];
} V3ClassInfo2;

typedef struct {
    int32_t media, direction, channels;
    V3Text name;
    int32_t type;
    uint32_t flags;
} V3BusInfo;

typedef struct {
    uint32_t id;
    V3Text title, short_title, unit;
    int32_t steps;
    double default_normalised;
    int32_t group, flags;
} V3ParameterInfo;

typedef struct {
    int32_t mode, sample_size, largest_block;
    double rate;
} V3Setup;

typedef struct {
    int32_t channels;
    uint64_t silent;
    float **samples;
} V3Bus;

typedef struct { /* only its first fields */
    uint32_t state;
    double rate;
    int64_t position, system_time, continuous_position;
    double beats, bar_beats, loop_start_beats, loop_end_beats; /* in quarter notes */
    double tempo_bpm;
    int32_t numerator, denominator;
} V3Transport;

typedef struct {
    int32_t bus, offset;
    double quarter_notes;
    uint16_t flags, type;
    union {
        struct {
            int16_t channel, key;
            float tuning, velocity;
            int32_t length, id;
        } on;
        struct {
            int16_t channel, key;
            float velocity;
            int32_t id;
            float tuning;
        } off;
        struct {
            uint8_t number;
            int8_t channel, value, high_value;
        } control;
        uint64_t largest[3];
    };
} V3Event;

typedef struct {
    int32_t left, top, right, bottom;
} V3Rectangle;

/* The host's objects */

typedef struct {
    V3Result (*query)(void *self, const V3Id id, void **found);
    uint32_t (*retain)(void *self);
    uint32_t (*release)(void *self);
} V3Unknown;

typedef struct {
    V3Unknown unknown;
    V3Result (*name)(void *self, uint16_t *text);
} V3Application;

typedef struct {
    V3Unknown unknown;
    V3Result (*read)(void *self, void *bytes, int32_t count, int32_t *done);
    V3Result (*write)(void *self, const void *bytes, int32_t count, int32_t *done);
} V3Stream;

typedef struct {
    V3Unknown unknown;
    uint32_t (*id)(void *self);
    int32_t (*count)(void *self);
    V3Result (*get)(void *self, int32_t index, int32_t *offset, double *normalised);
    V3Result (*add)(void *self, int32_t offset, double normalised, int32_t *index);
} V3Points;

typedef struct {
    V3Unknown unknown;
    int32_t (*count)(void *self);
    V3Points **(*get)(void *self, int32_t index);
    V3Points **(*add)(void *self, const uint32_t *id, int32_t *index);
} V3Changes;

typedef struct {
    V3Unknown unknown;
    int32_t (*count)(void *self);
    V3Result (*get)(void *self, int32_t index, V3Event *event);
    V3Result (*add)(void *self, V3Event *event);
} V3Events;

typedef struct {
    V3Unknown unknown;
    V3Result (*begin_edit)(void *self, uint32_t id);
    V3Result (*edit)(void *self, uint32_t id, double normalised);
    V3Result (*end_edit)(void *self, uint32_t id);
    V3Result (*restart)(void *self, int32_t flags);
} V3Handler;

typedef struct {
    V3Unknown unknown;
    V3Result (*set_dirty)(void *self, uint8_t dirty);
} V3Handler2;

typedef struct {
    V3Unknown unknown;
    void *watch_file, *unwatch_file;
    V3Result (*add_timer)(void *self, void *timer, uint64_t period_ms);
    V3Result (*remove_timer)(void *self, void *timer);
} V3RunLoop;

typedef struct {
    V3Unknown unknown;
    V3Result (*resize)(void *self, void *view, V3Rectangle *size);
} V3Frame;

typedef struct {
    int32_t mode, sample_size, frames, input_count, output_count;
    V3Bus *inputs, *outputs;
    V3Changes **changes_in, **changes_out;
    V3Events **events_in, **events_out;
    V3Transport *transport;
} V3Block;

/* The plugin's objects */

typedef struct {
    V3Unknown unknown;
    V3Result (*info)(void *self, V3FactoryInfo *info);
    int32_t (*class_count)(void *self);
    V3Result (*class_info)(void *self, int32_t index, V3ClassInfo *info);
    V3Result (*create)(void *self, const V3Id class_id, const V3Id id, void **created);
    V3Result (*class_info_2)(void *self, int32_t index, V3ClassInfo2 *info);
} V3Factory;

typedef struct {
    V3Unknown unknown;
    V3Result (*initialise)(void *self, void *host);
    V3Result (*terminate)(void *self);
    V3Result (*controller_id)(void *self, uint8_t *id);
    V3Result (*set_io_mode)(void *self, int32_t mode);
    int32_t (*bus_count)(void *self, int32_t media, int32_t direction);
    V3Result (*bus_info)(void *self, int32_t media, int32_t direction, int32_t bus, V3BusInfo *);
    V3Result (*routing)(void *self, void *from, void *to);
    V3Result (*activate_bus)(void *self, int32_t media, int32_t direction, int32_t bus, uint8_t on);
    V3Result (*set_active)(void *self, uint8_t on);
    V3Result (*set_state)(void *self, V3Stream **stream);
    V3Result (*get_state)(void *self, V3Stream **stream);
} V3Component;

typedef struct {
    V3Unknown unknown;
    V3Result (*set_speakers)(void *self, uint64_t *in, int32_t ins, uint64_t *out, int32_t outs);
    V3Result (*get_speakers)(void *self, int32_t direction, int32_t bus, uint64_t *speakers);
    V3Result (*takes_sample_size)(void *self, int32_t size);
    uint32_t (*latency)(void *self);
    V3Result (*set_up)(void *self, V3Setup *setup);
    V3Result (*set_processing)(void *self, uint8_t on);
    V3Result (*process)(void *self, V3Block *block);
    uint32_t (*tail)(void *self);
} V3Processor;

typedef struct {
    V3Unknown unknown;
    uint32_t (*needs)(void *self);
} V3Needs;

typedef struct {
    V3Unknown unknown;
    V3Result (*initialise)(void *self, void *host);
    V3Result (*terminate)(void *self);
    V3Result (*set_component_state)(void *self, V3Stream **stream);
    V3Result (*set_state)(void *self, V3Stream **stream);
    V3Result (*get_state)(void *self, V3Stream **stream);
    int32_t (*parameter_count)(void *self);
    V3Result (*parameter_info)(void *self, int32_t index, V3ParameterInfo *info);
    V3Result (*to_text)(void *self, uint32_t id, double normalised, uint16_t *text);
    V3Result (*from_text)(void *self, uint32_t id, const uint16_t *text, double *normalised);
    double (*to_plain)(void *self, uint32_t id, double normalised);
    double (*to_normalised)(void *self, uint32_t id, double plain);
    double (*get)(void *self, uint32_t id);
    V3Result (*set)(void *self, uint32_t id, double normalised);
    V3Result (*set_handler)(void *self, V3Handler **handler);
    void *(*create_view)(void *self, const char *name);
} V3Controller;

typedef struct {
    V3Unknown unknown;
    V3Result (*takes_window)(void *self, const char *kind);
    V3Result (*attached)(void *self, void *parent, const char *kind);
    V3Result (*removed)(void *self);
    V3Result (*wheel)(void *self, float distance);
    V3Result (*key_down)(void *self, uint16_t character, int16_t code, int16_t modifiers);
    V3Result (*key_up)(void *self, uint16_t character, int16_t code, int16_t modifiers);
    V3Result (*get_size)(void *self, V3Rectangle *size);
    V3Result (*resized)(void *self, V3Rectangle *size);
    V3Result (*focused)(void *self, uint8_t on);
    V3Result (*set_frame)(void *self, V3Unknown **frame);
    V3Result (*can_resize)(void *self);
    V3Result (*constrain)(void *self, V3Rectangle *size);
} V3View;

typedef struct {
    V3Unknown unknown;
    V3Result (*set_scale)(void *self, float scale);
} V3Scaling;

typedef struct {
    V3Unknown unknown;
    void (*fire)(void *self);
} V3Timer;

_Static_assert(sizeof(V3Result) == 4 && sizeof(void *) == 8, "only 64-bit targets are supported");
_Static_assert(sizeof(V3Event) == 48 && sizeof(V3Block) == 80 && sizeof(V3Bus) == 24, "layout");
_Static_assert(sizeof(V3BusInfo) == 276 && sizeof(V3ParameterInfo) == 792, "layout");
_Static_assert(sizeof(V3ClassInfo2) == 440 && sizeof(V3Setup) == 24, "layout");
