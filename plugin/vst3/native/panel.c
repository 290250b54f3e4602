#include <math.h>
#include <stdio.h>

#include "engine.h"

void panel_open(Engine *engine, uint64_t window, double scale) {
    engine->panel.window = window;
    engine->panel.scale = scale;
    engine_copy_text(engine, engine->panel.notice, "");
    engine->panel.openings++;
    engine->panel.open = true;
    engine_start_feeder(engine);
}

void panel_ask_for_poll(Engine *engine) {
    if (!atomic_exchange(&engine->panel.poll_due, true)) bell_ring(engine->bell);
}

void panel_close(Engine *engine) {
    engine->panel.open = false;
    bell_ring(engine->bell);
}

static void adopt_setup(Engine *engine, const char *data, size_t size, bool same_sound) {
    Bytes setup = {0};
    if (!bytes_append(&setup, data, size)) return;
    unsigned latency = engine->latency;
    if (same_sound) {
        engine_swap_setup(engine, &setup);
    } else {
        engine_set_setup(engine, &setup);
        engine_prepare(engine);
    }
    bytes_free(&setup);
    engine->panel.restart_flags |=
        V3_VALUES_CHANGED | (engine->latency != latency ? V3_LATENCY_CHANGED : 0);
}

static void poll_panel(Engine *engine) {
    Panel *panel = &engine->panel;
    engine_reach_worker(engine); /* if it refuses the setup, the panel shows why */
    Poll poll = {panel->window, panel->scale, panel->openings, engine->latency, ""};
    if (engine->failed) snprintf(poll.problem, sizeof poll.problem, "%s", engine->problem);
    const Bytes *reply = &engine->worker.reply;
    uint32_t count = engine->manifest.effect.parameter_count;
    size_t setup_at = sizeof(PollReply) + count * sizeof(double);
    if (!engine_ask(engine, POLL_PANEL, &poll, sizeof poll) || reply->size < setup_at) {
        engine_copy_text(engine, panel->notice, engine->worker.child ? "" : engine->problem);
        return;
    }
    panel->shown = true;

    PollReply *head = (PollReply *)reply->data;
    head->notice[PROBLEM_BYTES - 1] = 0;
    engine_copy_text(engine, panel->notice, head->notice);
    for (uint32_t n = 0; n < count; n++) {
        double value = ((const double *)(head + 1))[n];
        if (isnan(value)) continue;
        engine_impose(engine, n, value);
        panel->edits[n] = value;
        panel->edited[n] = true;
    }
    if (reply->size > setup_at)
        adopt_setup(engine, reply->data + setup_at, reply->size - setup_at, head->same_sound);
}

void panel_serve(Engine *engine) {
    Panel *panel = &engine->panel;
    if (engine->worker.owes_answer) return;
    bool due = atomic_exchange(&panel->poll_due, false);
    if (panel->open) {
        if (due) poll_panel(engine);
    } else if (panel->shown) {
        engine_ask(engine, CLOSE_PANEL, NULL, 0);
        panel->shown = false;
    }
}
