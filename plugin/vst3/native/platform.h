/* All that differs between systems. The other files need only C11 and pthreads.
 *
 * Every platform_*.c is compiled everywhere, and is empty except on its own system. */
#pragma once

#include "bytes.h"
#include "vst3.h"

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT __attribute__((visibility("default")))
#endif

extern const char NATIVE_WINDOW_KIND[];
extern const bool EMBEDS_WINDOWS; /* whether another process can draw in the host's window */

double clock_s(void);
void yield_briefly(void);
int process_id(void);
unsigned long thread_id(void); /* as Python counts them */

/* Append a file from the bundle's Resources folder. */
bool read_resource(const char *name, Bytes *contents);

/* A child process, with a stream of bytes each way and some memory that only the two can reach.
 * The stream is the child's descriptor 3, or on Windows its standard input. */
typedef struct Child Child;

enum { CLOSED = -1 };

Child *child_start(char *const command[], size_t memory_bytes); /* NULL, with errno set */
void *child_memory(const Child *child);
uint32_t child_memory_handle(const Child *child); /* what the child opens the memory by */
/* These return how many bytes have moved, or CLOSED. After a 0, call again with the same ones. */
long child_write(Child *child, const void *data, size_t size, int timeout_ms);
long child_read(Child *child, void *data, size_t size, int timeout_ms);
double child_cpu_s(const Child *child); /* negative if the system will not say */
void child_stop(Child *child);
void child_disown(Child *child); /* after a fork, when it belongs to the parent */

/* Wakes a thread. Ringing never blocks or allocates. */
typedef struct Bell Bell;

enum { FOREVER = -1 };

Bell *bell_create(void);
void bell_ring(Bell *bell);
void bell_wait(Bell *bell, int timeout_ms);
void bell_destroy(Bell *bell);

/* Calls `tick` on the host's interface thread, which is also the one that starts and stops it. */
typedef struct Ticker Ticker;

Ticker *ticker_start(V3Unknown **frame, int period_ms, void (*tick)(void *), void *context);
void ticker_stop(Ticker *ticker);

/* Text in UTF-8 that fills the host's window, drawn without Python. For the interface thread. */
typedef struct Notice Notice;

Notice *notice_open(void *parent, int width, int height, const char *text); /* or NULL */
void notice_close(Notice *notice);

#ifndef _WIN32
int anonymous_file(void); /* in memory, and closed on exec; negative on failure */
double process_cpu_s(int id);
#endif
