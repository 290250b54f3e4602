#define _GNU_SOURCE
#include "platform.h"

#ifdef __linux__

#include <linux/memfd.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

const char NATIVE_WINDOW_KIND[] = "X11EmbedWindowID";
const bool EMBEDS_WINDOWS = true;

EXPORT bool ModuleEntry(void *library) { return true; }
EXPORT bool ModuleExit(void) { return true; }

/* The wheels run on versions of glibc that have no function for this call. */
int anonymous_file(void) { return syscall(SYS_memfd_create, "unbraid", MFD_CLOEXEC); }

double process_cpu_s(int id) {
    clockid_t clock;
    struct timespec used;
    if (clock_getcpuclockid(id, &clock) || clock_gettime(clock, &used)) return -1;
    return used.tv_sec + used.tv_nsec * 1e-9;
}

Bell *bell_create(void) {
    sem_t *semaphore = malloc(sizeof *semaphore);
    if (semaphore) sem_init(semaphore, 0, 0);
    return (Bell *)semaphore;
}

void bell_ring(Bell *bell) { sem_post((sem_t *)bell); }

void bell_wait(Bell *bell, int timeout_ms) {
    if (timeout_ms == FOREVER) {
        sem_wait((sem_t *)bell);
        return;
    }
    struct timespec until;
    clock_gettime(CLOCK_REALTIME, &until);
    long nanoseconds = until.tv_nsec + timeout_ms * 1000000L;
    until.tv_sec += nanoseconds / 1000000000;
    until.tv_nsec = nanoseconds % 1000000000;
    sem_timedwait((sem_t *)bell, &until);
}

void bell_destroy(Bell *bell) {
    sem_destroy((sem_t *)bell);
    free(bell);
}

/* Linux has no system event loop, so the host lends its own. */
struct Ticker {
    const V3Timer *methods;
    atomic_uint references;
    V3RunLoop **loop; /* NULL once stopped */
    void (*tick)(void *), *context;
};

static uint32_t ticker_retain(void *self) { return ++((Ticker *)self)->references; }

static uint32_t ticker_release(void *self) {
    uint32_t left = --((Ticker *)self)->references;
    if (!left) free(self);
    return left;
}

static V3Result ticker_query(void *self, const V3Id id, void **found) {
    *found = v3_same(id, V3_UNKNOWN_ID) || v3_same(id, V3_TIMER_ID) ? self : NULL;
    if (!*found) return V3_NO_INTERFACE;
    ticker_retain(self);
    return V3_OK;
}

static void ticker_fire(void *self) {
    Ticker *ticker = self;
    if (ticker->loop) ticker->tick(ticker->context);
}

Ticker *ticker_start(V3Unknown **frame, int period_ms, void (*tick)(void *), void *context) {
    static const V3Timer methods = {{ticker_query, ticker_retain, ticker_release}, ticker_fire};
    Ticker *ticker = malloc(sizeof *ticker);
    void *loop = NULL;
    if (!ticker || !frame || (*frame)->query(frame, V3_RUN_LOOP_ID, &loop) != V3_OK) {
        free(ticker);
        return NULL;
    }
    *ticker = (Ticker){&methods, 1, loop, tick, context};
    (*ticker->loop)->add_timer(loop, ticker, period_ms);
    return ticker;
}

void ticker_stop(Ticker *ticker) {
    (*ticker->loop)->remove_timer(ticker->loop, ticker);
    (*ticker->loop)->unknown.release(ticker->loop);
    ticker->loop = NULL;
    ticker_release(ticker);
}

#endif
