/* The Python process: started when first called, and stopped when it fails to answer. */
#pragma once

#include "platform.h"
#include "protocol.h"

enum { PROBLEM_BYTES = 1024 };

typedef struct {
    Child child;
    Bytes request; /* the caller fills it, beginning with a Request */
    Bytes reply;   /* the payload of the last answer */
} Worker;

/* Send `request` and wait for `reply`. On failure, `problem` says why. */
bool worker_call(Worker *worker, char *const command[], double timeout_s,
                 char problem[PROBLEM_BYTES]);
void worker_free(Worker *worker);
