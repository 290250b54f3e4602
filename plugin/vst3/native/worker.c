#include "worker.h"

#include <math.h>

enum { GLANCE_MS = 50 };
static const double INTERFACE_IDLE_S = 2;
static const double STARTING_IDLE_S = 5; /* a cold disk or a virus scanner can hold up a start */

bool worker_start(Worker *worker, char *const command[]) {
    if (worker->child) return true;
    worker->has_answered = worker->owes_answer = false;
    worker->child = child_start(command, sizeof(SharedAudio));
    return worker->child;
}

SharedAudio *worker_audio(const Worker *worker) { return child_memory(worker->child); }

static double longest_idle_s(const Worker *worker, Patience patience) {
    double idle_s = worker->interface_waits ? INTERFACE_IDLE_S : patience.idle_s;
    return worker->has_answered ? idle_s : fmax(idle_s, STARTING_IDLE_S);
}

/* ANSWERED once all the bytes have moved. It leaves only before the first of them. */
static Outcome move(Worker *worker, bool out, void *data, size_t size, Patience patience) {
    double idle_s = 0, cpu_s = 0;
    for (size_t moved = 0; moved < size;) {
        char *rest = (char *)data + moved;
        long count = out ? child_write(worker->child, rest, size - moved, GLANCE_MS)
                         : child_read(worker->child, rest, size - moved, GLANCE_MS);
        if (count == CLOSED || worker->unwanted) return DIED;
        moved += count;
        if (count) continue;

        double before_s = cpu_s;
        cpu_s = child_cpu_s(worker->child);
        if (cpu_s < 0) cpu_s = clock_s();
        if (isnan(worker->first_cpu_s)) worker->first_cpu_s = cpu_s;
        double busy_s = cpu_s - worker->first_cpu_s;
        idle_s = cpu_s > before_s ? 0 : idle_s + GLANCE_MS / 1e3;
        if (idle_s > longest_idle_s(worker, patience) || busy_s > patience.busy_s) return HUNG;
        if (!moved && worker->interface_waits && busy_s > patience.leave_s) return LEFT;
    }
    return ANSWERED;
}

static Patience to_the_end(Patience patience) {
    patience.leave_s = INFINITY;
    return patience;
}

static Outcome receive(Worker *worker, Patience patience) {
    Outcome outcome = move(worker, false, &worker->header, sizeof worker->header, patience);
    if (outcome != ANSWERED) return outcome;
    size_t size = worker->header.payload_bytes;
    worker->reply.size = 0;
    if (size > LARGEST_MESSAGE || !bytes_extend(&worker->reply, size)) return DIED;
    outcome = move(worker, false, worker->reply.data, size, to_the_end(patience));
    worker->has_answered = true;
    return outcome == ANSWERED && !worker->header.ok ? REFUSED : outcome;
}

static Outcome conclude(Worker *worker, Outcome outcome) {
    worker->owes_answer = outcome == LEFT;
    if (outcome == DIED || outcome == HUNG) {
        child_stop(worker->child);
        worker->child = NULL;
    }
    return outcome;
}

Outcome worker_resume(Worker *worker, Patience patience) {
    return conclude(worker, receive(worker, patience));
}

Outcome worker_call(Worker *worker, Patience patience) {
    if (worker->owes_answer) { /* nobody wants that answer now */
        worker->first_cpu_s = NAN;
        Outcome earlier = worker_resume(worker, to_the_end(patience));
        if (!worker->child) return earlier;
    }
    worker->first_cpu_s = NAN;
    Bytes *request = &worker->request;
    Outcome outcome = move(worker, true, request->data, request->size, to_the_end(patience));
    return conclude(worker, outcome == ANSWERED ? receive(worker, patience) : outcome);
}

void worker_disown(Worker *worker) {
    if (worker->child) child_disown(worker->child);
    worker->child = NULL;
    worker->owes_answer = false;
    worker->interface_waits = 0;
}

void worker_free(Worker *worker) {
    if (worker->child) child_stop(worker->child);
    bytes_free(&worker->request);
    bytes_free(&worker->reply);
}
