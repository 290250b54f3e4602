/* All that differs between Linux and macOS. The other files need only C11 and pthreads. */
#pragma once

#include "bytes.h"
#include "vst3.h"

#define EXPORT __attribute__((visibility("default")))

extern const char NATIVE_WINDOW_KIND[];

double clock_s(void);
void yield_briefly(void);
int process_id(void);

/* Append a file from the bundle's Resources folder. */
bool read_resource(const char *name, Bytes *contents);

/* A child process, and a socket that only it has the other end of, as its descriptor 3. */
typedef struct {
    int id; /* 0 if there is none */
    int socket;
} Child;

typedef enum { MOVED, CLOSED, TIMED_OUT } Transfer;

int child_start(Child *child, char *const command[]); /* 0, or an errno value */
Transfer child_send(Child *child, const void *data, size_t size, double deadline_s);
Transfer child_receive(Child *child, void *data, size_t size, double deadline_s);
void child_stop(Child *child);
void child_disown(Child *child); /* after a fork: it belongs to the parent */

/* Wakes a thread. Ringing never blocks or allocates. */
typedef struct Bell Bell;

Bell *bell_create(void);
void bell_ring(Bell *bell);
void bell_wait(Bell *bell);
void bell_destroy(Bell *bell);

/* Calls `tick` on the host's interface thread. */
typedef struct Ticker Ticker;

Ticker *ticker_start(V3Unknown **frame, int period_ms, void (*tick)(void *), void *context);
void ticker_stop(Ticker *ticker);
