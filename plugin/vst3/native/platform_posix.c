/* What Linux and macOS have in common. */
#define _GNU_SOURCE
#include "platform.h"

#ifndef _WIN32

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#ifdef __APPLE__
#include <crt_externs.h>
#define environ (*_NSGetEnviron())
#endif

enum { STREAM_DESCRIPTOR = 3, MEMORY_DESCRIPTOR = 4 }; /* in the child */
static const double REAPING_S = 2;

double clock_s(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + now.tv_nsec * 1e-9;
}

void yield_briefly(void) { nanosleep(&(struct timespec){.tv_nsec = 200000}, NULL); }

int process_id(void) { return getpid(); }
unsigned long thread_id(void) { return (unsigned long)pthread_self(); }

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

struct Child {
    pid_t id;
    int socket;
    void *memory;
    size_t memory_bytes;
};

static bool private_sockets(int ends[2]) {
#ifdef __APPLE__
    if (socketpair(AF_UNIX, SOCK_STREAM, 0, ends)) return false;
    setsockopt(ends[0], SOL_SOCKET, SO_NOSIGPIPE, &(int){1}, sizeof(int));
    return !fcntl(ends[0], F_SETFD, FD_CLOEXEC);
#else
    return !socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends);
#endif
}

/* Renumber a descriptor, so that putting the child's in their places cannot close it. */
static bool move_up(int *descriptor) {
    int higher = fcntl(*descriptor, F_DUPFD_CLOEXEC, MEMORY_DESCRIPTOR + 1);
    if (higher < 0) return false;
    close(*descriptor);
    *descriptor = higher;
    return true;
}

static bool map(Child *child, int file) {
    if (ftruncate(file, child->memory_bytes)) return false;
    child->memory = mmap(NULL, child->memory_bytes, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    return child->memory != MAP_FAILED;
}

static bool spawn(Child *child, char *const command[], int stream, int memory) {
    posix_spawn_file_actions_t files;
    posix_spawn_file_actions_init(&files);
    posix_spawn_file_actions_adddup2(&files, stream, STREAM_DESCRIPTOR);
    posix_spawn_file_actions_adddup2(&files, memory, MEMORY_DESCRIPTOR);
    posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null", O_RDONLY, 0);

    /* In a group of its own, it is spared a Ctrl-C that the host means to survive. */
    posix_spawnattr_t options;
    sigset_t none;
    sigemptyset(&none);
    posix_spawnattr_init(&options);
    posix_spawnattr_setsigmask(&options, &none);
    posix_spawnattr_setflags(&options, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGMASK);

    int error = posix_spawn(&child->id, command[0], &files, &options, command, environ);
    posix_spawnattr_destroy(&options);
    posix_spawn_file_actions_destroy(&files);
    errno = error;
    return !error;
}

Child *child_start(char *const command[], size_t memory_bytes) {
    Child *child = malloc(sizeof *child);
    if (!child) return NULL;
    *child = (Child){.memory = MAP_FAILED, .memory_bytes = memory_bytes};
    int ends[2] = {-1, -1}, file = anonymous_file();
    bool started = file >= 0 && move_up(&file) && map(child, file) && private_sockets(ends) &&
                   move_up(&ends[1]) && !fcntl(ends[0], F_SETFL, O_NONBLOCK) &&
                   spawn(child, command, ends[1], file);
    int error = errno;
    child->socket = ends[0];
    close(ends[1]);
    close(file);
    if (started) return child;
    child_disown(child);
    errno = error;
    return NULL;
}

void *child_memory(const Child *child) { return child->memory; }
uint32_t child_memory_handle(const Child *child) { return MEMORY_DESCRIPTOR; }
double child_cpu_s(const Child *child) { return process_cpu_s(child->id); }

static long moved(ssize_t count) {
    if (count > 0) return count;
    return count < 0 && (errno == EAGAIN || errno == EINTR) ? 0 : CLOSED;
}

static bool is_ready(Child *child, short event, int timeout_ms) {
    return poll(&(struct pollfd){.fd = child->socket, .events = event}, 1, timeout_ms) > 0;
}

long child_write(Child *child, const void *data, size_t size, int timeout_ms) {
#ifdef __APPLE__
    int flags = 0; /* the socket has SO_NOSIGPIPE instead */
#else
    int flags = MSG_NOSIGNAL;
#endif
    if (!is_ready(child, POLLOUT, timeout_ms)) return 0;
    return moved(send(child->socket, data, size, flags));
}

long child_read(Child *child, void *data, size_t size, int timeout_ms) {
    return is_ready(child, POLLIN, timeout_ms) ? moved(recv(child->socket, data, size, 0)) : 0;
}

void child_stop(Child *child) {
    /* If the host has reaped it, its id may be another process's by now. */
    if (waitpid(child->id, NULL, WNOHANG) == 0) {
        kill(child->id, SIGKILL);
        double deadline_s = clock_s() + REAPING_S;
        while (waitpid(child->id, NULL, WNOHANG) == 0 && clock_s() < deadline_s) yield_briefly();
    }
    child_disown(child);
}

void child_disown(Child *child) {
    close(child->socket);
    if (child->memory != MAP_FAILED) munmap(child->memory, child->memory_bytes);
    free(child);
}

#endif
