#include "notes.h"

enum { NOTE_OFF = 0x80, NOTE_ON = 0x90, CONTROL = 0xB0, PROGRAM = 0xC0, BEND = 0xE0 };
static const double TOO_LATE_S = 0.25; /* no note starts, or goes on unattended, past this */

static void add(V3Events **events, int offset, V3Event event) {
    event.offset = offset;
    if (events) (*events)->add(events, &event);
}

static void end_note(Notes *notes, V3Events **events, int offset, int channel) {
    int key = notes->sounding[channel] - 1;
    if (key >= 0)
        add(events, offset, (V3Event){.type = V3_NOTE_OFF, .off = {channel, key, 0.5f, -1, 0}});
    notes->sounding[channel] = 0;
}

void notes_end(Notes *notes, V3Events **events, int offset) {
    for (int channel = 0; channel < MIDI_CHANNELS; channel++)
        end_note(notes, events, offset, channel);
}

static void play(Notes *notes, V3Events **events, int offset, Midi message, bool may_start) {
    int kind = message.status & 0xF0, channel = message.status & 0x0F;
    V3Event event = {.type = V3_CONTROL};
    if (message.status == ALL_NOTES_OFF) {
        notes_end(notes, events, offset);
    } else if (kind == NOTE_OFF || kind == NOTE_ON) {
        end_note(notes, events, offset, channel);
        if (kind == NOTE_OFF || !may_start) return;
        notes->sounding[channel] = message.first + 1;
        float velocity = message.second / 127.f;
        add(events, offset,
            (V3Event){.type = V3_NOTE_ON, .on = {channel, message.first, 0, velocity, 0, -1}});
    } else if (kind != BEND || may_start) {
        event.control.channel = channel;
        event.control.number = kind == BEND      ? V3_PITCH_BEND
                               : kind == PROGRAM ? V3_PROGRAM_CHANGE
                                                 : message.first;
        event.control.value = kind == CONTROL ? message.second : message.first;
        event.control.high_value = kind == BEND ? message.second : 0;
        add(events, offset, event);
    }
}

void notes_send(Notes *notes, Stream *stream, V3Events **events, int offset, int count) {
    int64_t start = stream->written - count - stream_latency(stream);
    int64_t too_late = TOO_LATE_S * stream->shape.rate;
    if (stream->done + too_late < start + stream->shape.worker_latency)
        notes_end(notes, events, offset);
    for (int at = 0, run; at < count; at += run) {
        bool bypassed;
        run = stream_bypass_run(stream, start + at, count - at, &bypassed);
        if (bypassed) notes_end(notes, events, offset + at);
        int latest = at;
        for (const Midi *message; (message = stream_next_midi(stream)); stream_drop_midi(stream)) {
            int64_t due = message->position - start;
            if (due >= at + run) break;
            if (due > latest) latest = due;
            bool wanted = message->position >= stream->next.dropped && due > -too_late;
            play(notes, events, offset + latest, *message, wanted && !bypassed);
        }
    }
}
