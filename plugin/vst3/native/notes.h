/* Hands the worker's MIDI to the host, on the audio thread, and sees that every note ends. */
#pragma once

#include "stream.h"

enum { MIDI_CHANNELS = 16 };

typedef struct {
    uint8_t sounding[MIDI_CHANNELS]; /* the key plus one; 0 for none */
} Notes;

/* `events` may be NULL. */
void notes_end(Notes *notes, V3Events **events, int offset);
/* After a slice is written: send what falls due in it. */
void notes_send(Notes *notes, Stream *stream, V3Events **events, int offset, int count);
