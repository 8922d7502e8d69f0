/* What the library keeps for the calling thread, which Go cannot reach. It is not installed. */
#ifndef ZOPROX_THREAD_H
#define ZOPROX_THREAD_H

#include "zoprox.h"

/* cgo has no const. With these, the compiler checks the exports against zoprox.h. */
typedef const char const_char;
typedef const double const_double;

#pragma GCC visibility push(hidden)
void thread_enter(void);
void thread_leave(void);
void thread_set_error(const char *text, size_t length);
#pragma GCC visibility pop

#endif
