/* For ../hosting.py, which loads the module into pedalboard and then reaches past it through
 * ctypes for what pedalboard discards. */
#include "plugin.h"

static Bytes lent; /* only the main thread loads plugins */

const Bytes *lent_manifest(void) { return lent.data ? &lent : NULL; }

/* Until unbraid_end_loading, new instances take this manifest instead of the bundle's. */
EXPORT void unbraid_begin_loading(char *manifest, size_t size) {
    lent = (Bytes){manifest, size, size};
}

EXPORT void unbraid_end_loading(void) { lent = (Bytes){0}; }

static _Thread_local Plugin *saved;

void note_saving(Plugin *plugin) { saved = plugin; }

/* The instance that this thread has asked for its state since the last call, if any. That is how
 * Python finds the instance behind one of pedalboard's objects. */
EXPORT Plugin *unbraid_take_saved(void) {
    Plugin *plugin = saved;
    saved = NULL;
    return plugin;
}

EXPORT void unbraid_set_alarm(Plugin *plugin, const Alarm *alarm) { plugin->alarm = *alarm; }

static _Thread_local char alarm_cause[PROBLEM_BYTES];

void sound_alarm(Plugin *plugin) {
    const Alarm *alarm = &plugin->alarm;
    if (!alarm->exception) return;
    engine_lock(&plugin->engine);
    memcpy(alarm_cause, plugin->engine.problem, PROBLEM_BYTES);
    engine_unlock(&plugin->engine);
    int state = alarm->take_gil();
    alarm->raise_later(thread_id(), alarm->exception);
    alarm->release_gil(state);
}

EXPORT const char *unbraid_alarm_cause(void) { return alarm_cause; }

typedef void (*Receiver)(bool ok, const char *data, size_t size);

/* Gives the problem if the stream has had one; else the tracks if they are wanted, or nothing. */
EXPORT void unbraid_report(Plugin *plugin, bool want_tracks, Receiver receive) {
    Engine *engine = &plugin->engine;
    engine_lock(engine);
    bool ok = !engine->failed && !engine->spoiled && engine->stream;
    if (ok && want_tracks)
        ok = !engine->stream->origin && engine_reach_worker(engine) &&
             engine_ask(engine, GET_TRACKS, NULL, 0);
    Bytes copy = {0};
    if (!ok) bytes_append(&copy, engine->problem, strlen(engine->problem));
    else if (want_tracks) bytes_append(&copy, engine->worker.reply.data, engine->worker.reply.size);
    engine_unlock(engine);
    receive(ok, copy.data, copy.size); /* not under the lock, since it takes the GIL */
    bytes_free(&copy);
}
