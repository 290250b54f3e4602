/* The Python process, and one exchange with it at a time.
 *
 * A worker is judged by the processor time that it uses, and not by the clock. So one that hangs is
 * found out in seconds, while one that is slow on a busy machine is waited for. */
#pragma once

#include <stdatomic.h>

#include "platform.h"
#include "protocol.h"

typedef enum {
    ANSWERED,
    REFUSED, /* `reply` is the reason */
    LEFT,    /* the answer is still to come */
    DIED,
    HUNG,
} Outcome;

typedef struct {
    double idle_s;  /* on the clock, with no processor time used */
    double busy_s;  /* of processor time */
    double leave_s; /* of processor time, after which the interface waits no longer */
} Patience;

typedef struct {
    Child *child;  /* NULL if there is none */
    Bytes request; /* the caller fills it, beginning with a WorkerRequest */
    Reply header;
    Bytes reply;        /* the payload of the last answer */
    bool owes_answer;   /* to a request that was LEFT */
    bool has_answered;  /* at all since it started */
    double first_cpu_s; /* when this exchange was first seen to be slow; NaN until then */

    atomic_int interface_waits; /* how many of the host's calls are held up */
    atomic_bool unwanted;       /* the plugin is going away */
} Worker;

bool worker_start(Worker *worker, char *const command[]); /* if need be; false sets errno */
/* Send `request` and wait for `reply`. A worker that has DIED or HUNG is stopped. */
Outcome worker_call(Worker *worker, Patience patience);
Outcome worker_resume(Worker *worker, Patience patience); /* the wait for an answer that it owes */
SharedAudio *worker_audio(const Worker *worker);
void worker_disown(Worker *worker); /* after a fork */
void worker_free(Worker *worker);
