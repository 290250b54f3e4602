/* A notice on Linux. libxcb is loaded only now, so the module needs no display to load. Unlike
 * Xlib, it does not end the host's process when a window has gone. */
#include "platform.h"

#ifdef __linux__

#include <dlfcn.h>

enum { BACK_PIXMAP = 1, INPUT_OUTPUT = 1, DEPTH_BYTE = 1 };
enum { FOREGROUND = 1 << 2, BACKGROUND = 1 << 3, FONT = 1 << 14 };
enum { MARGIN = 24, LETTER_WIDTH = 9, LINE_HEIGHT = 20, LONGEST_LINE = 255 };
static const uint32_t INK = 0xFFE6E6E6, PAPER = 0xFF202226;

typedef uint32_t Id;

/* These are xcb's functions, less their prefix. Most return a cookie, which is not needed. */
#define XCB_FUNCTIONS(F)                                                                           \
    F(void *, connect, const char *, int *)                                                        \
    F(void, disconnect, void *)                                                                    \
    F(Id, generate_id, void *)                                                                     \
    F(unsigned, get_geometry, void *, Id)                                                          \
    F(uint8_t *, get_geometry_reply, void *, unsigned, void *)                                     \
    F(unsigned, open_font, void *, Id, uint16_t, const char *)                                     \
    F(unsigned, create_pixmap, void *, uint8_t, Id, Id, uint16_t, uint16_t)                        \
    F(unsigned, create_gc, void *, Id, Id, uint32_t, const uint32_t *)                             \
    F(unsigned, poly_fill_rectangle, void *, Id, Id, uint32_t, const uint16_t *)                   \
    F(unsigned, image_text_8, void *, uint8_t, Id, Id, int16_t, int16_t, const char *)             \
    F(unsigned, create_window, void *, uint8_t, Id, Id, int16_t, int16_t, uint16_t, uint16_t,      \
      uint16_t, uint16_t, Id, uint32_t, const uint32_t *)                                          \
    F(unsigned, map_window, void *, Id)                                                            \
    F(int, flush, void *)

struct Notice {
    void *connection;
#define DECLARE(result, name, ...) result (*name)(__VA_ARGS__);
    XCB_FUNCTIONS(DECLARE)
};

static bool load(Notice *x) {
    void *library = dlopen("libxcb.so.1", RTLD_NOW), *found;
#define LOAD(result, name, ...)                                                                    \
    if (!library || !(found = dlsym(library, "xcb_" #name))) return false;                         \
    memcpy(&x->name, &found, sizeof found);
    XCB_FUNCTIONS(LOAD)
    return true;
}

static void write_lines(Notice *x, Id pixmap, Id pen, int width, const char *text) {
    int room = (width - 2 * MARGIN) / LETTER_WIDTH;
    if (room > LONGEST_LINE) room = LONGEST_LINE;
    for (int y = MARGIN + LINE_HEIGHT; *text; y += LINE_HEIGHT) {
        int count = strlen(text);
        if (count > room) {
            for (count = room; count && text[count] != ' '; count--) {}
            if (!count) count = room;
        }
        x->image_text_8(x->connection, count, pixmap, pen, MARGIN, y, text);
        text += count + (text[count] == ' ');
    }
}

/* The text is the window's background, so the server repaints it and no events need be read. */
static void show(Notice *x, Id parent, uint8_t depth, int width, int height, const char *text) {
    void *c = x->connection;
    Id font = x->generate_id(c), pixmap = x->generate_id(c), window = x->generate_id(c);
    Id brush = x->generate_id(c), pen = x->generate_id(c);
    x->open_font(c, font, strlen("9x15"), "9x15");
    x->open_font(c, font, strlen("fixed"), "fixed"); /* ignored, unless the first is missing */
    x->create_pixmap(c, depth, pixmap, parent, width, height);
    x->create_gc(c, brush, pixmap, FOREGROUND, &PAPER);
    x->create_gc(c, pen, pixmap, FOREGROUND | BACKGROUND | FONT, (uint32_t[]){INK, PAPER, font});
    x->poly_fill_rectangle(c, pixmap, brush, 1, (uint16_t[]){0, 0, width, height});
    write_lines(x, pixmap, pen, width, text);
    x->create_window(c, depth, window, parent, 0, 0, width, height, 0, INPUT_OUTPUT, 0, BACK_PIXMAP,
                     &pixmap);
    x->map_window(c, window);
    x->flush(c);
}

Notice *notice_open(void *parent, int width, int height, const char *text) {
    Notice *x = malloc(sizeof *x);
    if (!x || !load(x)) {
        free(x);
        return NULL;
    }
    void *c = x->connection = x->connect(NULL, NULL); /* a failed one ignores every request */
    uint8_t *geometry = x->get_geometry_reply(c, x->get_geometry(c, (uintptr_t)parent), NULL);
    if (geometry) show(x, (uintptr_t)parent, geometry[DEPTH_BYTE], width, height, text);
    free(geometry);
    return x;
}

void notice_close(Notice *x) {
    x->disconnect(x->connection); /* which destroys all that it made */
    free(x);
}

#endif
