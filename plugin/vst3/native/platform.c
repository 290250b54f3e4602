#define _GNU_SOURCE
#include "platform.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#ifdef __APPLE__
#include <CoreFoundation/CoreFoundation.h>
#include <crt_externs.h>
#include <dispatch/dispatch.h>
#define environ (*_NSGetEnviron())
#ifndef MSG_NOSIGNAL
#define MSG_NOSIGNAL 0 /* SO_NOSIGPIPE does its job */
#endif
#else
#include <semaphore.h>
#endif

enum { CHILD_DESCRIPTOR = 3, SOCKET_BUFFER_BYTES = 1 << 20 };
static const double REAPING_S = 2;

double clock_s(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + now.tv_nsec * 1e-9;
}

void yield_briefly(void) { nanosleep(&(struct timespec){.tv_nsec = 200000}, NULL); }

int process_id(void) { return getpid(); }

bool read_resource(const char *name, Bytes *contents) {
    Dl_info library;
    if (!dladdr(NATIVE_WINDOW_KIND, &library)) return false;
    const char *slash = strrchr(library.dli_fname, '/');
    char path[4096], part[4096];
    snprintf(path, sizeof path, "%.*s/../Resources/%s",
             slash ? (int)(slash - library.dli_fname) : 0, library.dli_fname, name);
    int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0) return false;
    ssize_t count;
    while ((count = read(file, part, sizeof part)) > 0 && bytes_append(contents, part, count)) {}
    close(file);
    return count == 0;
}

/* Child processes */

static int private_sockets(int ends[2]) {
#ifdef __APPLE__
    if (socketpair(AF_UNIX, SOCK_STREAM, 0, ends)) return errno;
    fcntl(ends[0], F_SETFD, FD_CLOEXEC);
    setsockopt(ends[0], SOL_SOCKET, SO_NOSIGPIPE, &(int){1}, sizeof(int));
#else
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends)) return errno;
#endif
    for (int end = 0; end < 2; end++) /* so that a block crosses in one go */
        setsockopt(ends[end], SOL_SOCKET, SO_SNDBUF, &(int){SOCKET_BUFFER_BYTES}, sizeof(int));
    /* Were it already the child's descriptor, duplicating it would leave it close-on-exec. */
    int higher = fcntl(ends[1], F_DUPFD_CLOEXEC, CHILD_DESCRIPTOR + 1), error = errno;
    close(ends[1]);
    if ((ends[1] = higher) >= 0) return 0;
    close(ends[0]);
    return error;
}

int child_start(Child *child, char *const command[]) {
    int ends[2], error = private_sockets(ends);
    if (error) return error;

    posix_spawn_file_actions_t files;
    posix_spawn_file_actions_init(&files);
    posix_spawn_file_actions_adddup2(&files, ends[1], CHILD_DESCRIPTOR);
    posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null", O_RDONLY, 0);

    /* In a group of its own, it is spared a Ctrl-C that the host means to survive. */
    posix_spawnattr_t options;
    sigset_t none;
    sigemptyset(&none);
    posix_spawnattr_init(&options);
    posix_spawnattr_setsigmask(&options, &none);
    posix_spawnattr_setflags(&options, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGMASK);

    pid_t id;
    error = posix_spawn(&id, command[0], &files, &options, command, environ);
    posix_spawnattr_destroy(&options);
    posix_spawn_file_actions_destroy(&files);
    close(ends[1]);
    if (error) {
        close(ends[0]);
        return error;
    }
    fcntl(ends[0], F_SETFL, O_NONBLOCK);
    *child = (Child){id, ends[0]};
    return 0;
}

static Transfer transfer(Child *child, short way, char *data, size_t size, double deadline_s) {
    while (size) {
        ssize_t count = way == POLLOUT ? send(child->socket, data, size, MSG_NOSIGNAL)
                                       : recv(child->socket, data, size, 0);
        if (count > 0) {
            data += count;
            size -= count;
            continue;
        }
        if (count == 0 || (errno != EAGAIN && errno != EINTR)) return CLOSED;
        double left_s = deadline_s - clock_s();
        if (left_s <= 0) return TIMED_OUT;
        poll(&(struct pollfd){.fd = child->socket, .events = way}, 1, 1000 * left_s + 1);
    }
    return MOVED;
}

Transfer child_send(Child *child, const void *data, size_t size, double deadline_s) {
    return transfer(child, POLLOUT, (char *)data, size, deadline_s);
}

Transfer child_receive(Child *child, void *data, size_t size, double deadline_s) {
    return transfer(child, POLLIN, data, size, deadline_s);
}

void child_stop(Child *child) {
    /* If the host has reaped it, its id may be another process's by now. */
    if (child->id && waitpid(child->id, NULL, WNOHANG) == 0) {
        kill(child->id, SIGKILL);
        double deadline_s = clock_s() + REAPING_S;
        while (waitpid(child->id, NULL, WNOHANG) == 0 && clock_s() < deadline_s) yield_briefly();
    }
    child_disown(child);
}

void child_disown(Child *child) {
    if (child->id) close(child->socket);
    child->id = 0;
}

#ifdef __APPLE__

const char NATIVE_WINDOW_KIND[] = "NSView";

EXPORT bool bundleEntry(void *bundle) { return true; }
EXPORT bool bundleExit(void) { return true; }

Bell *bell_create(void) { return (Bell *)dispatch_semaphore_create(0); }
void bell_ring(Bell *bell) { dispatch_semaphore_signal((dispatch_semaphore_t)bell); }
void bell_destroy(Bell *bell) { dispatch_release((dispatch_semaphore_t)bell); }
void bell_wait(Bell *bell) {
    dispatch_semaphore_wait((dispatch_semaphore_t)bell, DISPATCH_TIME_FOREVER);
}

struct Ticker {
    CFRunLoopTimerRef timer;
    void (*tick)(void *), *context;
};

static void fire(CFRunLoopTimerRef timer, void *self) {
    Ticker *ticker = self;
    ticker->tick(ticker->context);
}

Ticker *ticker_start(V3Unknown **frame, int period_ms, void (*tick)(void *), void *context) {
    Ticker *ticker = malloc(sizeof *ticker);
    if (!ticker) return NULL;
    CFRunLoopTimerContext self = {.info = ticker};
    CFRunLoopTimerRef timer =
        CFRunLoopTimerCreate(NULL, CFAbsoluteTimeGetCurrent(), period_ms / 1e3, 0, 0, fire, &self);
    *ticker = (Ticker){timer, tick, context};
    CFRunLoopAddTimer(CFRunLoopGetMain(), timer, kCFRunLoopCommonModes);
    return ticker;
}

void ticker_stop(Ticker *ticker) {
    CFRunLoopTimerInvalidate(ticker->timer);
    CFRelease(ticker->timer);
    free(ticker);
}

#else

const char NATIVE_WINDOW_KIND[] = "X11EmbedWindowID";

EXPORT bool ModuleEntry(void *library) { return true; }
EXPORT bool ModuleExit(void) { return true; }

Bell *bell_create(void) {
    sem_t *semaphore = malloc(sizeof *semaphore);
    if (semaphore) sem_init(semaphore, 0, 0);
    return (Bell *)semaphore;
}

void bell_ring(Bell *bell) { sem_post((sem_t *)bell); }
void bell_wait(Bell *bell) { sem_wait((sem_t *)bell); }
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
