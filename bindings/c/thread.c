//go:build libzoprox

#include "thread.h"

#include <fenv.h>
#include <string.h>

static _Thread_local char error[2048];
static _Thread_local fenv_t callers;

/* Simulators trap on NaN, flush to zero or round their own way. The methods compute with
 * infinities, and must ask the same points in every program. */
void thread_enter(void) {
    fegetenv(&callers);
    fesetenv(FE_DFL_ENV);
}

void thread_leave(void) { fesetenv(&callers); }

void thread_set_error(const char *text, size_t length) {
    if (length >= sizeof error) {
        length = sizeof error - 1;
        while (length > 0 && (text[length] & 0xC0) == 0x80) { /* keep a character whole */
            length--;
        }
    }
    memcpy(error, text, length);
    error[length] = '\0';
}

const char *zoprox_error(void) { return error; }
