/* One instance of an effect. To the host it is component, processor and controller in one. */
#pragma once

#include "automation.h"
#include "engine.h"
#include "notes.h"
#include "transport.h"

typedef struct Plugin Plugin;

/* What the host holds a pointer to: an interface's methods, and whose they are. */
typedef struct {
    const void *methods;
    Plugin *plugin;
} Facet;

/* Raises an exception in a thread of the host's Python, through that Python's own functions. */
typedef struct {
    int (*take_gil)(void);
    int (*raise_later)(unsigned long thread, void *exception);
    void (*release_gil)(int state);
    void *exception;
} Alarm;

struct Plugin {
    Facet component, processor, needs, controller;
    atomic_uint references;
    Engine engine;
    V3Handler **handler;
    uint64_t input_speakers, output_speakers[1 + MOST_STEM_BUSES];
    atomic_bool input_off, notes_off, output_off[1 + MOST_STEM_BUSES]; /* the buses */
    bool active, told_failed;
    atomic_bool paused; /* processing has been off since the last block */
    Alarm alarm;        /* sounded for each offline block that is not what the worker made */

    /* The audio thread's own. */
    Automation automation;
    Transport transport;
    Notes notes;
    unsigned generation;
    double reported[MOST_PARAMETERS];
};

static inline Plugin *plugin_of(void *facet) { return ((Facet *)facet)->plugin; }

/* component.c */
Plugin *plugin_create(Kind kind, const Bytes *manifest_file);
V3Result plugin_query(void *self, const V3Id id, void **found);
uint32_t plugin_retain(void *self);
uint32_t plugin_release(void *self);
V3Result plugin_initialise(void *self, void *host);
V3Result plugin_terminate(void *self);
/* Take new values and a new setup, and tell the host. Frees `setup`. */
void plugin_load(Plugin *plugin, const double values[], Bytes *setup);
#define PLUGIN_UNKNOWN {plugin_query, plugin_retain, plugin_release}

/* processor.c */
extern const V3Processor PROCESSOR;
extern const V3Needs NEEDS;

/* controller.c */
extern const V3Controller CONTROLLER;
V3Result plugin_set_handler(void *self, V3Handler **handler);
void plugin_announce(Plugin *plugin, const Parameter *parameter, double plain); /* as an edit */

/* state.c */
V3Result state_read(void *self, V3Stream **stream);
V3Result state_write(void *self, V3Stream **stream);

/* view.c */
void *view_create(void *self, const char *name);

/* python.c */
const Bytes *lent_manifest(void); /* NULL unless as_plugin() is loading */
void note_saving(Plugin *plugin);
void sound_alarm(Plugin *plugin); /* not under the lock */
