/* Hands the worker's MIDI to the host, on the audio thread, and sees that every note ends. */
#pragma once

#include "stream.h"

enum { MIDI_CHANNELS = 16 };

typedef struct {
    uint8_t sounding[MIDI_CHANNELS]; /* the key plus one; 0 for none */
    bool playing;
    int64_t expected;   /* the transport's position at the next block, unless it jumps */
    int64_t stopped_at; /* notes from before this stream position are not to start */
} Notes;

void notes_end(Notes *notes, V3Events **events, int offset);
/* Before a block is written: end the notes if the host has started, stopped or jumped. */
void notes_follow_transport(Notes *notes, Stream *stream, const V3Block *block);
/* After a slice is written: send what falls due in it. */
void notes_send(Notes *notes, Stream *stream, V3Events **events, int offset, int count, bool muted);
