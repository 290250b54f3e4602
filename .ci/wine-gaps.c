/* Two things that Windows has and Wine 8 lacks. .ci/wine builds this and puts it in place. */
#include <windows.h>

/* bcryptprimitives.dll: Rust's runtime gets its random numbers here. */

BOOLEAN NTAPI SystemFunction036(PVOID bytes, ULONG count);

__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE bytes, SIZE_T count) {
    return SystemFunction036(bytes, count);
}

/* UISettings: before its first window, Qt asks this class for the colours of the desktop, and it
   aborts if there is none. Each object below has the six methods of IInspectable, of which
   Qt calls the first three, and then the one method of its own that Qt needs. */

static HRESULT WINAPI query(void *self, REFIID kind, void **result) {
    *result = self;
    return S_OK;
}

static ULONG WINAPI count(void *self) { return 1; }

static HRESULT WINAPI get_colour(void *self, int kind, BYTE argb[4]) {
    BYTE grey = kind == 0 ? 255 : kind == 1 ? 0 : 128; /* the background, the text, an accent */
    argb[0] = 255;
    argb[1] = argb[2] = argb[3] = grey;
    return S_OK;
}

static void *settings_methods[] = {query, count, count, NULL, NULL, NULL, get_colour};
static void *settings = settings_methods;

static HRESULT WINAPI activate(void *self, void **result) { return query(&settings, NULL, result); }

static void *factory_methods[] = {query, count, count, NULL, NULL, NULL, activate};
static void *factory = factory_methods;

__declspec(dllexport) HRESULT WINAPI DllGetActivationFactory(void *name, void **result) {
    return query(&factory, NULL, result);
}
