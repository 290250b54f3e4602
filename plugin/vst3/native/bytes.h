/* A growing array of bytes. One of all zeros is empty. */
#pragma once

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    char *data;
    size_t size, capacity;
} Bytes;

/* Lengthen by `count`, and return the new part; NULL if memory has run out. */
static inline void *bytes_extend(Bytes *bytes, size_t count) {
    if (bytes->size + count >= bytes->capacity) {
        size_t capacity = 2 * bytes->size + count + 1;
        char *data = realloc(bytes->data, capacity);
        if (!data) return NULL;
        bytes->data = data;
        bytes->capacity = capacity;
    }
    bytes->size += count;
    return bytes->data + bytes->size - count;
}

static inline bool bytes_append(Bytes *bytes, const void *data, size_t count) {
    void *end = bytes_extend(bytes, count);
    if (end && count) memcpy(end, data, count);
    return end;
}

static inline bool bytes_equal(const Bytes *a, const Bytes *b) {
    return a->size == b->size && (!a->size || !memcmp(a->data, b->data, a->size));
}

static inline void bytes_free(Bytes *bytes) {
    free(bytes->data);
    *bytes = (Bytes){0};
}
