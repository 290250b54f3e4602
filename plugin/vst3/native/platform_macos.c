/* This needs only libSystem, so it can be built without Apple's SDK. */
#include "platform.h"

#ifdef __APPLE__

#include <dispatch/dispatch.h>
#include <dlfcn.h>
#include <fcntl.h>
#include <libproc.h>
#include <mach/mach_time.h>
#include <stdio.h>
#include <sys/mman.h>

const char NATIVE_WINDOW_KIND[] = "NSView";
const bool EMBEDS_WINDOWS = false;

EXPORT bool bundleEntry(void *bundle) { return true; }
EXPORT bool bundleExit(void) { return true; }

/* The name is needed only to make it, and may have at most 31 characters. */
int anonymous_file(void) {
    char name[32];
    snprintf(name, sizeof name, "/unbraid-%08x%08x", arc4random(), arc4random());
    int file = shm_open(name, O_RDWR | O_CREAT | O_EXCL, 0600);
    if (file >= 0) shm_unlink(name);
    return file;
}

double process_cpu_s(int id) {
    struct proc_taskinfo task;
    mach_timebase_info_data_t tick; /* in nanoseconds: 1 on Intel, and 125/3 on Apple silicon */
    if (proc_pidinfo(id, PROC_PIDTASKINFO, 0, &task, sizeof task) != sizeof task) return -1;
    if (mach_timebase_info(&tick)) return -1;
    return 1e-9 * (task.pti_total_user + task.pti_total_system) * tick.numer / tick.denom;
}

Bell *bell_create(void) { return (Bell *)dispatch_semaphore_create(0); }
void bell_ring(Bell *bell) { dispatch_semaphore_signal((dispatch_semaphore_t)bell); }
void bell_destroy(Bell *bell) { dispatch_release((dispatch_semaphore_t)bell); }

void bell_wait(Bell *bell, int timeout_ms) {
    dispatch_time_t until = timeout_ms == FOREVER
                                ? DISPATCH_TIME_FOREVER
                                : dispatch_time(DISPATCH_TIME_NOW, timeout_ms * NSEC_PER_MSEC);
    dispatch_semaphore_wait((dispatch_semaphore_t)bell, until);
}

/* The main queue runs on the interface thread. Once that has cancelled the timer, no tick comes. */
Ticker *ticker_start(V3Unknown **frame, int period_ms, void (*tick)(void *), void *context) {
    dispatch_source_t timer =
        dispatch_source_create(DISPATCH_SOURCE_TYPE_TIMER, 0, 0, dispatch_get_main_queue());
    if (!timer) return NULL;
    dispatch_set_context(timer, context);
    dispatch_source_set_event_handler_f(timer, tick);
    dispatch_source_set_timer(timer, DISPATCH_TIME_NOW, period_ms * NSEC_PER_MSEC, NSEC_PER_MSEC);
    dispatch_resume(timer);
    return (Ticker *)timer;
}

void ticker_stop(Ticker *ticker) {
    dispatch_source_cancel((dispatch_source_t)ticker);
    dispatch_release((dispatch_source_t)ticker);
}

/* A host that shows windows has loaded AppKit and the Objective-C runtime already. */

typedef void (*Function)(void);

typedef struct {
    double x, y, width, height;
} Frame;

static Function runtime(const char *name) {
    Function function;
    void *found = dlsym(RTLD_DEFAULT, name);
    memcpy(&function, &found, sizeof found);
    return function;
}

static void *look_up(const char *function, const char *name) {
    return ((void *(*)(const char *))runtime(function))(name);
}

/* For a method that takes one pointer, or none. */
static void *message(void *object, const char *selector, const void *argument) {
    return ((void *(*)(void *, void *, const void *))runtime("objc_msgSend"))(
        object, look_up("sel_registerName", selector), argument);
}

Notice *notice_open(void *parent, int width, int height, const char *text) {
    if (!runtime("objc_msgSend")) return NULL;
    void *string = message(look_up("objc_getClass", "NSString"), "stringWithUTF8String:", text);
    if (!string) return NULL;
    void *label =
        message(look_up("objc_getClass", "NSTextField"), "wrappingLabelWithString:", string);
    ((void (*)(void *, void *, Frame))runtime("objc_msgSend"))(
        label, look_up("sel_registerName", "setFrame:"), (Frame){0, 0, width, height});
    message(parent, "addSubview:", label);
    return message(label, "retain", NULL);
}

void notice_close(Notice *notice) {
    message(notice, "removeFromSuperview", NULL);
    message(notice, "release", NULL);
}

#endif
