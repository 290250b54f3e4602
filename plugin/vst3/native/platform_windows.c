#include "platform.h"

#ifdef _WIN32

#define WIN32_LEAN_AND_MEAN
#include <errno.h>
#include <stdatomic.h>
#include <stdio.h>
#include <windows.h>

enum { LONGEST_PATH = 32768, PIPE_BYTES = 1 << 16, REAPING_MS = 2000 };

const char NATIVE_WINDOW_KIND[] = "HWND";
const bool EMBEDS_WINDOWS = true;

EXPORT bool InitDll(void) { return true; }
EXPORT bool ExitDll(void) { return true; }

double clock_s(void) { return GetTickCount64() / 1e3; }
int process_id(void) { return GetCurrentProcessId(); }
unsigned long thread_id(void) { return GetCurrentThreadId(); }

/* Sleep can take 16 ms, which is most of the real-time buffer. */
void yield_briefly(void) { SwitchToThread(); }

static void close_handle(HANDLE handle) {
    if (handle && handle != INVALID_HANDLE_VALUE) CloseHandle(handle);
}

/* The library is in Contents\x86_64-win, beside Contents\Resources. */
static HANDLE open_resource(const char *name, wchar_t path[LONGEST_PATH]) {
    HMODULE library;
    DWORD flags =
        GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_UNCHANGED_REFCOUNT;
    if (!GetModuleHandleExW(flags, (const void *)NATIVE_WINDOW_KIND, &library) ||
        !GetModuleFileNameW(library, path, LONGEST_PATH - MAX_PATH))
        return INVALID_HANDLE_VALUE;
    for (int level = 0; level < 2; level++) {
        wchar_t *slash = wcsrchr(path, L'\\');
        if (slash) *slash = 0;
    }
    wcscat(path, L"\\Resources\\");
    MultiByteToWideChar(CP_UTF8, 0, name, -1, path + wcslen(path), MAX_PATH / 2);
    return CreateFileW(path, GENERIC_READ, FILE_SHARE_READ, NULL, OPEN_EXISTING, 0, NULL);
}

bool read_resource(const char *name, Bytes *contents) {
    wchar_t *path = calloc(LONGEST_PATH, sizeof *path);
    HANDLE file = path ? open_resource(name, path) : INVALID_HANDLE_VALUE;
    free(path);
    if (file == INVALID_HANDLE_VALUE) return false;
    char part[4096];
    DWORD count;
    bool ok;
    do ok = ReadFile(file, part, sizeof part, &count, NULL) && bytes_append(contents, part, count);
    while (ok && count);
    CloseHandle(file);
    return ok;
}

/* Child processes */

struct Child {
    HANDLE process, pipe;
    void *memory;
    uint32_t memory_handle;
    OVERLAPPED transfer;
    bool transferring;
};

/* The child's handles. It inherits these and no others. */
enum { STREAM, MEMORY, LOG, HANDLE_COUNT };
static SECURITY_ATTRIBUTES INHERITED = {sizeof INHERITED, NULL, TRUE};

/* Only a pipe with a name can be waited for with a time limit. This one has room for a single
 * client, which is opened at once: had anyone else come first, that would fail. */
static bool open_pipe(Child *child, HANDLE *other_end) {
    static atomic_uint serial;
    char name[128];
    snprintf(name, sizeof name, "\\\\.\\pipe\\unbraid-%d-%p-%u", process_id(), (void *)&serial,
             ++serial);
    DWORD access = PIPE_ACCESS_DUPLEX | FILE_FLAG_OVERLAPPED | FILE_FLAG_FIRST_PIPE_INSTANCE;
    child->pipe = CreateNamedPipeA(name, access, PIPE_REJECT_REMOTE_CLIENTS, 1, PIPE_BYTES,
                                   PIPE_BYTES, 0, NULL);
    if (child->pipe == INVALID_HANDLE_VALUE) return false;
    *other_end =
        CreateFileA(name, GENERIC_READ | GENERIC_WRITE, 0, &INHERITED, OPEN_EXISTING, 0, NULL);
    child->transfer.hEvent = CreateEventW(NULL, TRUE, FALSE, NULL);
    return *other_end != INVALID_HANDLE_VALUE && child->transfer.hEvent;
}

static bool open_memory(Child *child, size_t size, HANDLE *mapping) {
    *mapping = CreateFileMappingW(INVALID_HANDLE_VALUE, &INHERITED, PAGE_READWRITE, 0, size, NULL);
    if (*mapping) child->memory = MapViewOfFile(*mapping, FILE_MAP_WRITE, 0, 0, size);
    child->memory_handle = (uintptr_t)*mapping; /* a handle keeps its value, and fits 32 bits */
    return child->memory;
}

/* The host's standard error, if it has one that is a file or a pipe. */
static bool open_log(HANDLE *log) {
    HANDLE own = GetStdHandle(STD_ERROR_HANDLE), host = GetCurrentProcess();
    DWORD type = GetFileType(own);
    if (type == FILE_TYPE_DISK || type == FILE_TYPE_PIPE)
        return DuplicateHandle(host, own, host, log, 0, TRUE, DUPLICATE_SAME_ACCESS);
    *log = CreateFileA("NUL", GENERIC_WRITE, FILE_SHARE_WRITE, &INHERITED, OPEN_EXISTING, 0, NULL);
    return *log != INVALID_HANDLE_VALUE;
}

/* As the C runtime will split it: backslashes are doubled only where a quotation mark follows. */
static bool append_quoted(Bytes *line, const char *word) {
    bool ok = bytes_append(line, "\"", 1);
    for (; *word; word++) {
        char after_backslashes = word[strspn(word, "\\")];
        if (after_backslashes == '"' || !after_backslashes) ok &= bytes_append(line, "\\", 1);
        ok &= bytes_append(line, word, 1);
    }
    return bytes_append(line, "\" ", 2) && ok;
}

static wchar_t *command_line(char *const command[]) {
    Bytes line = {0};
    bool ok = true;
    for (; *command; command++) ok &= append_quoted(&line, *command);
    wchar_t *wide = ok ? calloc(line.size + 1, sizeof *wide) : NULL;
    if (wide) MultiByteToWideChar(CP_UTF8, 0, line.data, line.size - 1, wide, line.size);
    bytes_free(&line);
    return wide;
}

static bool spawn(Child *child, char *const command[], HANDLE handles[HANDLE_COUNT]) {
    SIZE_T size = 0;
    InitializeProcThreadAttributeList(NULL, 1, 0, &size);
    STARTUPINFOEXW start = {
        .StartupInfo = {.cb = sizeof start,
                        .dwFlags = STARTF_USESTDHANDLES | STARTF_FORCEOFFFEEDBACK,
                        .hStdInput = handles[STREAM],
                        .hStdOutput = handles[LOG],
                        .hStdError = handles[LOG]},
        .lpAttributeList = malloc(size),
    };
    wchar_t *line = command_line(command);
    PROCESS_INFORMATION started = {0};
    if (line && start.lpAttributeList &&
        InitializeProcThreadAttributeList(start.lpAttributeList, 1, 0, &size)) {
        DWORD flags = CREATE_NO_WINDOW | EXTENDED_STARTUPINFO_PRESENT;
        if (UpdateProcThreadAttribute(start.lpAttributeList, 0, PROC_THREAD_ATTRIBUTE_HANDLE_LIST,
                                      handles, HANDLE_COUNT * sizeof *handles, NULL, NULL))
            CreateProcessW(NULL, line, NULL, NULL, TRUE, flags, NULL, NULL, &start.StartupInfo,
                           &started);
        DWORD error = GetLastError();
        DeleteProcThreadAttributeList(start.lpAttributeList);
        SetLastError(error);
    }
    free(start.lpAttributeList);
    free(line);
    close_handle(started.hThread);
    child->process = started.hProcess;
    return child->process;
}

Child *child_start(char *const command[], size_t memory_bytes) {
    Child *child = calloc(1, sizeof *child);
    if (!child) return NULL;
    HANDLE handles[HANDLE_COUNT] = {0};
    bool started = open_pipe(child, &handles[STREAM]) &&
                   open_memory(child, memory_bytes, &handles[MEMORY]) && open_log(&handles[LOG]) &&
                   spawn(child, command, handles);
    DWORD error = GetLastError();
    for (int n = 0; n < HANDLE_COUNT; n++) close_handle(handles[n]);
    if (started) return child;
    child_disown(child);
    bool missing = error == ERROR_FILE_NOT_FOUND || error == ERROR_PATH_NOT_FOUND;
    errno = missing ? ENOENT : error == ERROR_ACCESS_DENIED ? EACCES : EIO;
    return NULL;
}

void *child_memory(const Child *child) { return child->memory; }
uint32_t child_memory_handle(const Child *child) { return child->memory_handle; }

double child_cpu_s(const Child *child) {
    /* Wine gives the caller's own times for every process. */
    if (GetProcAddress(GetModuleHandleW(L"ntdll"), "wine_get_version")) return -1;
    FILETIME created, exited, kernel, user;
    if (!GetProcessTimes(child->process, &created, &exited, &kernel, &user)) return -1;
    double high = (double)kernel.dwHighDateTime + user.dwHighDateTime;
    return 1e-7 * (high * 0x1p32 + kernel.dwLowDateTime + user.dwLowDateTime);
}

/* A transfer that is not over in time is left running, since cancelling it could lose bytes. */
static long transfer(Child *child, bool out, void *data, size_t size, int timeout_ms) {
    if (!child->transferring) {
        bool done = out ? WriteFile(child->pipe, data, size, NULL, &child->transfer)
                        : ReadFile(child->pipe, data, size, NULL, &child->transfer);
        if (!done && GetLastError() != ERROR_IO_PENDING) return CLOSED;
    }
    child->transferring = WaitForSingleObject(child->transfer.hEvent, timeout_ms) == WAIT_TIMEOUT;
    if (child->transferring) return 0;
    DWORD count;
    return GetOverlappedResult(child->pipe, &child->transfer, &count, TRUE) ? (long)count : CLOSED;
}

long child_write(Child *child, const void *data, size_t size, int timeout_ms) {
    return transfer(child, true, (void *)data, size, timeout_ms);
}

long child_read(Child *child, void *data, size_t size, int timeout_ms) {
    return transfer(child, false, data, size, timeout_ms);
}

void child_stop(Child *child) {
    if (TerminateProcess(child->process, 1)) WaitForSingleObject(child->process, REAPING_MS);
    child_disown(child);
}

void child_disown(Child *child) {
    if (child->transferring) {
        DWORD count;
        CancelIoEx(child->pipe, &child->transfer);
        GetOverlappedResult(child->pipe, &child->transfer, &count, TRUE);
    }
    if (child->memory) UnmapViewOfFile(child->memory);
    close_handle(child->transfer.hEvent);
    close_handle(child->pipe);
    close_handle(child->process);
    free(child);
}

Bell *bell_create(void) { return CreateEventW(NULL, FALSE, FALSE, NULL); }
void bell_ring(Bell *bell) { SetEvent(bell); }
void bell_destroy(Bell *bell) { CloseHandle(bell); }

void bell_wait(Bell *bell, int timeout_ms) {
    WaitForSingleObject(bell, timeout_ms == FOREVER ? INFINITE : (DWORD)timeout_ms);
}

/* A timer's messages go through the host's message loop, to a window that is never shown. */
struct Ticker {
    HWND window;
    void (*tick)(void *), *context;
};

/* A message can outlast its timer, so the ticker is found through the window, which it cannot. */
static void CALLBACK fire(HWND window, UINT message, UINT_PTR timer, DWORD time) {
    Ticker *ticker = (Ticker *)GetWindowLongPtrW(window, GWLP_USERDATA);
    if (ticker) ticker->tick(ticker->context);
}

Ticker *ticker_start(V3Unknown **frame, int period_ms, void (*tick)(void *), void *context) {
    Ticker *ticker = malloc(sizeof *ticker);
    if (!ticker) return NULL;
    HWND window = CreateWindowW(L"STATIC", L"", 0, 0, 0, 0, 0, HWND_MESSAGE, NULL, NULL, NULL);
    *ticker = (Ticker){window, tick, context};
    SetWindowLongPtrW(window, GWLP_USERDATA, (LONG_PTR)ticker);
    if (window && SetTimer(window, 1, period_ms, fire)) return ticker;
    ticker_stop(ticker);
    return NULL;
}

void ticker_stop(Ticker *ticker) {
    DestroyWindow(ticker->window);
    free(ticker);
}

Notice *notice_open(void *parent, int width, int height, const char *text) {
    wchar_t wide[2048] = {0};
    MultiByteToWideChar(CP_UTF8, 0, text, -1, wide, sizeof wide / sizeof *wide - 1);
    DWORD style = WS_CHILD | WS_VISIBLE | SS_NOPREFIX | SS_EDITCONTROL; /* long paths wrap too */
    return (Notice *)CreateWindowW(L"STATIC", wide, style, 0, 0, width, height, parent, NULL, NULL,
                                   NULL);
}

void notice_close(Notice *notice) { DestroyWindow((HWND)notice); }

#endif
