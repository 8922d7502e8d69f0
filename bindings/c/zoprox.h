/* zoprox minimises a function that you evaluate: ask for a point, and tell its outputs.
 * docs/reference/c.md is the manual, and docs/reference/spec.md describes the spec.
 *
 * Buffers: you own every buffer that you pass, and none is kept after the call. The library
 * owns only the runs, until zoprox_free, and the text of zoprox_error. Text is UTF-8.
 *
 * Threads: any thread may call any function, and calls on one run take turns. Do not call
 * from a signal handler or in the child of a fork, and do not unload the library.
 */
#ifndef ZOPROX_H
#define ZOPROX_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* What the functions return. Errors are negative, and leave the run as it was. */
enum {
    ZOPROX_OK = 0,
    ZOPROX_DONE = 1,          /* the run has ended, and asks no more */
    ZOPROX_WAITING = 2,       /* it has no further query until an open one is answered */
    ZOPROX_BAD_ARGUMENT = -1, /* a null pointer or a wrong length */
    ZOPROX_BAD_HANDLE = -2,   /* the run was freed, or never made */
    ZOPROX_BAD_SPEC = -3,
    ZOPROX_BAD_ID = -4,       /* the query was not asked, or is answered already */
    ZOPROX_NO_FILE = -5,      /* there is no checkpoint to load */
    ZOPROX_BAD_FILE = -6,     /* a checkpoint cannot be read or written */
    ZOPROX_INTERNAL = -7      /* a fault of the library's own: free the run, and load it again */
};

/* A handle, which may be copied. One of all zeros is no run. */
typedef struct {
    int64_t opaque;
} zoprox_run;

typedef struct {
    int64_t id;     /* from 1, and never used again */
    int64_t sample; /* the term or seed to evaluate, if the spec has samples */
} zoprox_query;

typedef struct {
    double value;                 /* F at x, or NaN unless all of f was evaluated there */
    double estimate, uncertainty; /* under noise, F at x as believed, and its standard error */
    double violation;             /* the most by which a constraint lies outside its limits */
    int64_t evaluations, failures;
    char status[32];              /* "running", "converged", "max_evaluations", ... */
} zoprox_summary;

/* Returns the message of this thread's latest error, which lasts until its next one. */
const char *zoprox_error(void);

/* These start a run from the text of a JSON spec, or go on from a checkpoint.
 * After an error *run is all zeros. */
int zoprox_create(const char *spec, zoprox_run *run);
int zoprox_load(const char *path, zoprox_run *run);

/* Replaces the checkpoint in one step, and returns once it is on disk. It takes no lock. */
int zoprox_save(zoprox_run run, const char *path);

/* Ends the handle and its copies, without saving. A handle of all zeros is ignored. */
int zoprox_free(zoprox_run run);

/* Gives the length n of a point, and the length m of an answer. */
int zoprox_sizes(zoprox_run run, size_t *n, size_t *m);

/* Gives the first open query whose ID is above `after`, or returns ZOPROX_DONE or
 * ZOPROX_WAITING. Asking changes nothing: with 0, a query comes until it is answered. */
int zoprox_ask(zoprox_run run, int64_t after, zoprox_query *query, double *x, size_t n);

/* Answers a query with the value, the objectives or the residuals, and then the constraints.
 * NaN or an infinity is a failed evaluation, for which one number is enough. */
int zoprox_tell(zoprox_run run, int64_t id, const double *outputs, size_t m);

/* The same for a value that is only a bound, as after a timeout: the truth is this bad or worse. */
int zoprox_tell_censored(zoprox_run run, int64_t id, const double *outputs, size_t m);

/* Gives the best point so far, at any time. With several objectives it is the best compromise,
 * whose values and front zoprox_result_json gives. */
int zoprox_result(zoprox_run run, zoprox_summary *summary, double *x, size_t n);

/* Gives the whole result, as `zoprox status --json` prints it. *needed is set to its size with
 * the closing zero, even if `size` is too small. To learn only that, pass NULL and 0. */
int zoprox_result_json(zoprox_run run, char *text, size_t size, size_t *needed);

#ifdef __cplusplus
}
#endif

#endif
