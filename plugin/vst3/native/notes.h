/* Hands the worker's MIDI to the host, on the audio thread, and sees that every note ends.
 *
 * Hosts do not keep the order of the events at one sample. Ardour puts a note-off before its own
 * note-on, and a controller keeps only its last value. So messages that the worker stamped apart
 * stay apart, however late they come. */
#pragma once

#include "stream.h"

enum { MIDI_CHANNELS = 16 };

typedef struct {
    uint8_t sounding[MIDI_CHANNELS]; /* the key plus one; 0 for none */
    bool ending[MIDI_CHANNELS];      /* the host has yet to take the note-off */
    int64_t stamp, sent_at; /* of the last message: its position, and its offset in the slice */
} Notes;

/* `events` may be NULL. A note-off that the host does not take is offered again in each slice. */
void notes_end(Notes *notes, V3Events **events, int offset);
/* After a slice is written: send what falls due in it. */
void notes_send(Notes *notes, Stream *stream, V3Events **events, int offset, int count);
