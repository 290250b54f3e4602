#include "notes.h"

enum { NOTE_OFF = 0x80, NOTE_ON = 0x90, CONTROL = 0xB0, PROGRAM = 0xC0, BEND = 0xE0 };
static const double TOO_LATE_S = 0.25; /* no note starts, or goes on unattended, past this */
static const double LATE_GAP_S = 0.001; /* between late messages: more than a host's MIDI tick */

static bool add(V3Events **events, int offset, V3Event event) {
    event.offset = offset;
    return events && (*events)->add(events, &event) == V3_OK;
}

static void end_note(Notes *notes, V3Events **events, int offset, int channel) {
    int key = notes->sounding[channel] - 1;
    if (key < 0) return;
    V3Event off = {.type = V3_NOTE_OFF, .off = {channel, key, 0.5f, -1, 0}};
    notes->ending[channel] = !add(events, offset, off);
    if (!notes->ending[channel]) notes->sounding[channel] = 0;
}

void notes_end(Notes *notes, V3Events **events, int offset) {
    for (int channel = 0; channel < MIDI_CHANNELS; channel++)
        end_note(notes, events, offset, channel);
}

/* False if the message came to nothing. */
static bool play(Notes *notes, V3Events **events, int offset, Midi message, bool may_start) {
    int kind = message.status & 0xF0, channel = message.status & 0x0F;
    if (message.status == ALL_NOTES_OFF) {
        notes_end(notes, events, offset);
        return true;
    }
    if (kind == NOTE_OFF || kind == NOTE_ON) {
        bool was_sounding = notes->sounding[channel];
        end_note(notes, events, offset, channel);
        if (kind == NOTE_OFF || !may_start || notes->sounding[channel]) return was_sounding;
        V3Event on = {.type = V3_NOTE_ON,
                      .on = {channel, message.first, 0, message.second / 127.f, 0, -1}};
        if (add(events, offset, on)) notes->sounding[channel] = message.first + 1;
        return true;
    }
    if (kind == BEND && !may_start) return false;
    V3Event event = {.type = V3_CONTROL};
    event.control.channel = channel;
    event.control.number = kind == BEND      ? V3_PITCH_BEND
                           : kind == PROGRAM ? V3_PROGRAM_CHANGE
                                             : message.first;
    event.control.value = kind == CONTROL ? message.second : message.first;
    event.control.high_value = kind == BEND ? message.second : 0;
    return add(events, offset, event);
}

/* Whether the next message is a note-on whose note has ended by `position`. It would only click. */
static bool is_over(const Stream *stream, int64_t position) {
    uint8_t status = stream_peek_midi(stream, 0)->status;
    if ((status & 0xF0) != NOTE_ON) return false;
    const Midi *later;
    for (int n = 1; (later = stream_peek_midi(stream, n)) && later->position <= position; n++)
        if (later->status == (NOTE_OFF | (status & 0x0F)) || later->status == ALL_NOTES_OFF)
            return true;
    return false;
}

void notes_send(Notes *notes, Stream *stream, V3Events **events, int offset, int count) {
    int64_t start = stream->written - count - stream_latency(stream);
    int64_t too_late = TOO_LATE_S * stream->shape.rate, gap = LATE_GAP_S * stream->shape.rate;
    bool stalled = stream->done + too_late < start + stream->shape.worker_latency;
    for (int channel = 0; channel < MIDI_CHANNELS; channel++)
        if (stalled || notes->ending[channel]) end_note(notes, events, offset, channel);
    for (int at = 0, run; at < count; at += run) {
        bool bypassed;
        run = stream_bypass_run(stream, start + at, count - at, &bypassed);
        if (bypassed) notes_end(notes, events, offset + at);
        for (const Midi *next; (next = stream_peek_midi(stream, 0)); stream_drop_midi(stream)) {
            int64_t due = next->position - start;
            int64_t free_at = notes->sent_at + (next->position == notes->stamp ? 0 : gap);
            int64_t when = most(most(due, at), free_at);
            if (when >= at + run) break;
            bool wanted = !bypassed && next->position >= stream->next.dropped &&
                          due > -too_late && !is_over(stream, start + when);
            if (!play(notes, events, offset + when, *next, wanted)) continue;
            notes->stamp = next->position;
            notes->sent_at = when;
        }
    }
    notes->sent_at -= count;
}
