#include "notes.h"

enum { NOTE_OFF = 0x80, NOTE_ON = 0x90, CONTROL = 0xB0, BEND = 0xE0 };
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

void notes_follow_transport(Notes *notes, Stream *stream, const V3Block *block) {
    if (!block->transport) return;
    bool playing = block->transport->state & V3_PLAYING;
    int64_t position = block->transport->position;
    /* Hosts round their position, so it can be a sample out. */
    bool jumped = playing && (position > notes->expected + 1 || position < notes->expected - 1);
    if (jumped || playing != notes->playing) {
        notes_end(notes, block->events_out, 0);
        stream->cut = stream->written;
        if (!playing) notes->stopped_at = stream->written;
    }
    notes->playing = playing;
    notes->expected = position + block->frames;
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
    } else if (kind == CONTROL || may_start) {
        event.control.channel = channel;
        event.control.number = kind == BEND ? V3_PITCH_BEND : message.first;
        event.control.value = kind == BEND ? message.first : message.second;
        event.control.high_value = kind == BEND ? message.second : 0;
        add(events, offset, event);
    }
}

void notes_send(Notes *notes, Stream *stream, V3Events **events, int offset, int count,
                bool muted) {
    int64_t start = stream->written - count - stream_latency(stream);
    int64_t too_late = TOO_LATE_S * stream->shape.rate;
    if (muted || stream->done + too_late < start + stream->shape.worker_latency)
        notes_end(notes, events, offset);
    int at = offset;
    for (const Midi *message; (message = stream_next_midi(stream)); stream_drop_midi(stream)) {
        int64_t due = message->position - start;
        if (due >= count) break;
        if (offset + due > at) at = offset + due;
        bool may_start = !muted && due > -too_late && message->position >= notes->stopped_at;
        play(notes, events, at, *message, may_start);
    }
}
