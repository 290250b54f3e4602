#include "worker.h"

#include <stdio.h>

static Transfer exchange(Worker *worker, Reply *header, double deadline_s) {
    Child *child = &worker->child;
    Transfer result = child_send(child, worker->request.data, worker->request.size, deadline_s);
    if (result == MOVED) result = child_receive(child, header, sizeof *header, deadline_s);
    if (result != MOVED) return result;
    worker->reply.size = 0;
    size_t size = header->payload_bytes;
    if (size > LARGEST_MESSAGE || !bytes_extend(&worker->reply, size)) return CLOSED;
    return child_receive(child, worker->reply.data, size, deadline_s);
}

bool worker_call(Worker *worker, char *const command[], double timeout_s,
                 char problem[PROBLEM_BYTES]) {
    int error = worker->child.id ? 0 : child_start(&worker->child, command);
    if (error) {
        snprintf(problem, PROBLEM_BYTES, "cannot start %s (%s): run `unbraid install-plugin` again",
                 command[0], strerror(error));
        return false;
    }
    Reply header;
    Transfer result = exchange(worker, &header, clock_s() + timeout_s);
    if (result == MOVED) {
        if (!header.ok)
            snprintf(problem, PROBLEM_BYTES, "%.*s", (int)worker->reply.size, worker->reply.data);
        return header.ok;
    }
    snprintf(problem, PROBLEM_BYTES, "the plugin's worker %s: process the audio again",
             result == CLOSED ? "died" : "stopped answering");
    child_stop(&worker->child);
    return false;
}

void worker_free(Worker *worker) {
    child_stop(&worker->child);
    bytes_free(&worker->request);
    bytes_free(&worker->reply);
}
