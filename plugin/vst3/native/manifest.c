#include "manifest.h"

#include <math.h>
#include <stdio.h>
#include <strings.h>

typedef struct {
    const char *next;
    size_t left;
} Reader;

static const char *take(Reader *reader, size_t count) {
    if (count > reader->left) return NULL;
    reader->next += count;
    reader->left -= count;
    return reader->next - count;
}

static bool take_into(Reader *reader, size_t count, void *target, size_t capacity) {
    const char *source = count <= capacity ? take(reader, count) : NULL;
    return source && memcpy(target, source, count);
}

static bool split_command(Manifest *manifest, const char *words, size_t size) {
    if (!size || words[size - 1] || !bytes_append(&manifest->words, words, size)) return false;
    char *word = manifest->words.data, *end = word + size;
    for (int n = 0; word < end && n < MOST_COMMAND_WORDS; word += strlen(word) + 1)
        manifest->command[n++] = word;
    return word == end;
}

bool manifest_read(Manifest *manifest, Kind kind, const Bytes *file, Bytes *setup) {
    Reader reader = {file->data, file->size};
    Effect *effect = &manifest->effect;
    while (take_into(&reader, sizeof *effect, effect, sizeof *effect) &&
           effect->version == PROTOCOL_VERSION &&
           take_into(&reader, effect->parameter_count * sizeof(Parameter), manifest->parameters,
                     sizeof manifest->parameters) &&
           take_into(&reader, effect->stem_count * sizeof(V3Text), manifest->stems,
                     sizeof manifest->stems)) {
        const char *words = take(&reader, effect->command_bytes);
        const char *first_setup = take(&reader, effect->setup_bytes);
        if (!words || !first_setup) return false;
        if (effect->kind == kind)
            return split_command(manifest, words, effect->command_bytes) &&
                   bytes_append(setup, first_setup, effect->setup_bytes);
    }
    return false;
}

void manifest_free(Manifest *manifest) { bytes_free(&manifest->words); }

int manifest_find(const Manifest *manifest, uint32_t id) {
    for (uint32_t index = 0; index < manifest->effect.parameter_count; index++)
        if (manifest->parameters[index].id == id) return index;
    return -1;
}

static double clamped(double share) { return fmin(fmax(share, 0), 1); }

double parameter_plain(const Parameter *parameter, double normalised) {
    double share = clamped(normalised), steps = parameter->steps;
    if (steps) return parameter->minimum + fmin(floor(share * (steps + 1)), steps);
    return parameter->minimum + share * (parameter->maximum - parameter->minimum);
}

double parameter_normalised(const Parameter *parameter, double plain) {
    return clamped((plain - parameter->minimum) / (parameter->maximum - parameter->minimum));
}

bool parameter_is_at(const Parameter *parameter, double plain, double normalised) {
    return (float)normalised == (float)parameter_normalised(parameter, plain);
}

void widen(const char *ascii, V3Text text) {
    int n = 0;
    for (; ascii[n] && n < V3_TEXT_LENGTH - 1; n++) text[n] = ascii[n] & 0x80 ? '?' : ascii[n];
    text[n] = 0;
}

static const char *choice(const Parameter *parameter, int index) {
    const char *word = parameter->choices;
    while (index-- > 0) word += strlen(word) + 1;
    return word;
}

/* pedalboard tabulates the text at 1000 points, and moves a value that is set to one of them
 * unless it lies among the points with the nearest text. Coarse text keeps round values exact.
 *
 * Here and in parsing, the C library's decimals are avoided: they follow the host's locale. */
void parameter_text(const Parameter *parameter, double plain, bool in_full, V3Text text) {
    if (parameter->choices[0]) {
        widen(choice(parameter, plain), text);
        return;
    }
    if (!in_full) plain = round(plain / parameter->coarse_step) * parameter->coarse_step;
    long scale = lround(pow(10, parameter->decimals)), scaled = lround(plain * scale);
    char ascii[V3_TEXT_LENGTH];
    int length = snprintf(ascii, 32, "%s%ld", scaled < 0 ? "-" : "", labs(scaled) / scale);
    if (parameter->decimals)
        snprintf(ascii + length, 32, ".%0*ld", parameter->decimals, labs(scaled) % scale);
    widen(ascii, text);
}

static bool parse_number(const char *text, double *number) {
    text += strspn(text, " ");
    double sign = *text == '-' ? -1 : 1, digits = 0, scale = 1;
    text += *text == '-' || *text == '+';
    bool found = !strncasecmp(text, "inf", 3), fraction = false;
    if (found) digits = INFINITY;
    for (;; text++) {
        if (*text >= '0' && *text <= '9') {
            digits = 10 * digits + (*text - '0');
            scale *= fraction ? 10 : 1;
            found = true;
        } else if ((*text == '.' || *text == ',') && !fraction) {
            fraction = true;
        } else {
            break;
        }
    }
    if (*text == 'e' || *text == 'E') scale /= pow(10, strtol(text + 1, NULL, 10));
    *number = sign * digits / scale;
    return found;
}

bool parameter_parse(const Parameter *parameter, const uint16_t *text, double *plain) {
    char ascii[V3_TEXT_LENGTH] = {0};
    for (int n = 0; n < V3_TEXT_LENGTH - 1 && text[n]; n++)
        ascii[n] = text[n] == 0x2212 ? '-' : text[n] < 128 ? text[n] : '?';
    if (!parameter->choices[0]) {
        bool found = parse_number(ascii, plain);
        if (parameter->steps) *plain = round(*plain);
        return found;
    }
    for (int index = 0; index <= parameter->steps; index++) {
        *plain = index;
        if (!strcasecmp(ascii, choice(parameter, index))) return true;
    }
    return false;
}
