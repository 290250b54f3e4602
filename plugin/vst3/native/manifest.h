/* An effect's parameters, buses and worker command, as Python declared them. With these the
 * module answers a host's questions without starting a worker. */
#pragma once

#include "bytes.h"
#include "protocol.h"

enum { MOST_COMMAND_WORDS = 256 };

typedef struct {
    Effect effect;
    Parameter parameters[MOST_PARAMETERS];
    V3Text stems[MOST_STEM_BUSES];
    char *command[MOST_COMMAND_WORDS + 1];
    Bytes words; /* what `command` points into */
} Manifest;

/* Find the effect of this kind in a manifest file, and append its first setup to `setup`. */
bool manifest_read(Manifest *manifest, Kind kind, const Bytes *file, Bytes *setup);
void manifest_free(Manifest *manifest);

/* An index into `parameters`, or -1. */
int manifest_find(const Manifest *manifest, uint32_t id);

/* Whether the plugin sets it, for the host to show. */
static inline bool is_meter(const Parameter *parameter) {
    return parameter->role == LATE_BLOCKS || parameter->role == FAILED;
}

/* Hosts count from 0 to 1; everything else uses plain values. Both clamp. */
double parameter_plain(const Parameter *parameter, double normalised);
double parameter_normalised(const Parameter *parameter, double plain);
/* Whether `normalised` is `plain` come back from a host, which may keep only single precision. */
bool parameter_is_at(const Parameter *parameter, double plain, double normalised);

void parameter_text(const Parameter *parameter, double plain, bool in_full, V3Text text);
bool parameter_parse(const Parameter *parameter, const uint16_t *text, double *plain);

void widen(const char *ascii, V3Text text);
