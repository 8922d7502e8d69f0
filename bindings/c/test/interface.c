/* Uses and misuses every function of zoprox.h, in the current folder. */
#define _GNU_SOURCE
#include <fenv.h>
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <zoprox.h>

#define CHECK(holds) check(holds, __LINE__, #holds)
#define OK(call) CHECK((call) == ZOPROX_OK)
#define REFUSED(call, code, words) CHECK((call) == (code) && strstr(zoprox_error(), words) != NULL)

static void check(int holds, int line, const char *what) {
    if (!holds) {
        fprintf(stderr, "line %d: %s fails; the latest error is: %s\n", line, what, zoprox_error());
        exit(EXIT_FAILURE);
    }
}

static double bowl(const double x[2]) { return (x[0] - 1) * (x[0] - 1) + 3 * ((x[1] + 2) * (x[1] + 2)); }

static void bad_input_makes_no_run(void) {
    zoprox_run run = {7};
    REFUSED(zoprox_create(NULL, &run), ZOPROX_BAD_ARGUMENT, "spec is a null");
    CHECK(run.opaque == 0);
    REFUSED(zoprox_create("{\"x0\": [0]}", NULL), ZOPROX_BAD_ARGUMENT, "run is a null");
    REFUSED(zoprox_create("", &run), ZOPROX_BAD_SPEC, "empty");
    REFUSED(zoprox_create("{\"x0\": [0], \"sead\": 1}", &run), ZOPROX_BAD_SPEC, "seed");
    REFUSED(zoprox_load(NULL, &run), ZOPROX_BAD_ARGUMENT, "path is a null");
    REFUSED(zoprox_load("absent.json", &run), ZOPROX_NO_FILE, "absent.json");
    REFUSED(zoprox_load(".", &run), ZOPROX_BAD_FILE, "regular file");

    FILE *damaged = fopen("damaged.json", "w");
    CHECK(damaged != NULL && fputs("{\"format\": \"zop", damaged) >= 0 && fclose(damaged) == 0);
    REFUSED(zoprox_load("damaged.json", &run), ZOPROX_BAD_FILE, "damaged.json");

    static char endless[9000];
    memset(endless, 'a', sizeof endless - 1);
    CHECK(zoprox_load(endless, &run) < 0 && strlen(zoprox_error()) < sizeof endless - 1);
    OK(zoprox_free(run));
}

static void bad_arguments_change_nothing(void) {
    zoprox_run run;
    zoprox_query query;
    zoprox_summary summary;
    double x[2], outputs[3] = {1, 2, 3}, failure = NAN;
    size_t n, m, needed;
    char small[8];
    OK(zoprox_create("{\"x0\": [3, 4], \"residuals\": 2, \"constraints\": [{\"upper\": 1}]}", &run));
    OK(zoprox_sizes(run, &n, &m));
    CHECK(n == 2 && m == 3);

    REFUSED(zoprox_sizes(run, NULL, &m), ZOPROX_BAD_ARGUMENT, "null");
    REFUSED(zoprox_ask(run, 0, NULL, x, 2), ZOPROX_BAD_ARGUMENT, "query is a null");
    REFUSED(zoprox_ask(run, 0, &query, NULL, 2), ZOPROX_BAD_ARGUMENT, "x is a null");
    REFUSED(zoprox_ask(run, 0, &query, x, SIZE_MAX), ZOPROX_BAD_ARGUMENT, "2 variables");
    CHECK(zoprox_ask(run, INT64_MAX, &query, x, 2) == ZOPROX_WAITING);
    REFUSED(zoprox_tell(run, 1, NULL, 3), ZOPROX_BAD_ARGUMENT, "outputs is a null");
    REFUSED(zoprox_tell(run, 1, outputs, 1), ZOPROX_BAD_ARGUMENT, "an answer has 3");
    REFUSED(zoprox_tell(run, 1, outputs, SIZE_MAX), ZOPROX_BAD_ARGUMENT, "an answer has 3");
    REFUSED(zoprox_tell(run, 99, outputs, 3), ZOPROX_BAD_ID, "99");
    REFUSED(zoprox_tell(run, INT64_MIN, outputs, 3), ZOPROX_BAD_ID, "id");
    REFUSED(zoprox_result(run, NULL, x, 2), ZOPROX_BAD_ARGUMENT, "summary is a null");
    REFUSED(zoprox_result(run, &summary, x, 1), ZOPROX_BAD_ARGUMENT, "length 1");
    REFUSED(zoprox_result_json(run, small, sizeof small, NULL), ZOPROX_BAD_ARGUMENT, "needed is a null");
    REFUSED(zoprox_result_json(run, NULL, 9999, &needed), ZOPROX_BAD_ARGUMENT, "text is a null");
    REFUSED(zoprox_result_json(run, small, sizeof small, &needed), ZOPROX_BAD_ARGUMENT, "size 8");
    REFUSED(zoprox_save(run, NULL), ZOPROX_BAD_ARGUMENT, "path is a null");
    REFUSED(zoprox_save(run, "absent/run.json"), ZOPROX_BAD_FILE, "absent");

    OK(zoprox_ask(run, INT64_MIN, &query, x, 2));
    CHECK(query.id == 1 && x[0] == 3 && x[1] == 4);
    REFUSED(zoprox_tell_censored(run, 1, outputs, 3), ZOPROX_BAD_ARGUMENT, "single value");
    OK(zoprox_tell(run, 1, outputs, 3));
    REFUSED(zoprox_tell(run, 1, outputs, 3), ZOPROX_BAD_ID, "answered");
    OK(zoprox_ask(run, 0, &query, x, 2));
    OK(zoprox_tell(run, query.id, &failure, 1));
    OK(zoprox_result(run, &summary, x, 2));
    CHECK(summary.evaluations == 2 && summary.failures == 1 && strcmp(summary.status, "running") == 0);

    OK(zoprox_result_json(run, NULL, 0, &needed));
    char *text = malloc(needed);
    OK(zoprox_result_json(run, text, needed, &needed));
    CHECK(strlen(text) == needed - 1 && strstr(text, "\"failures\": 1") != NULL);
    free(text);
    OK(zoprox_free(run));
}

static void a_stale_handle_reaches_no_run(void) {
    zoprox_run stale, next;
    zoprox_query query;
    zoprox_summary summary;
    double x = 0;
    size_t n;
    OK(zoprox_create("{\"x0\": [0]}", &stale));
    OK(zoprox_free(stale));
    OK(zoprox_create("{\"x0\": [0]}", &next));
    REFUSED(zoprox_sizes(stale, &n, &n), ZOPROX_BAD_HANDLE, "freed");
    REFUSED(zoprox_ask(stale, 0, &query, &x, 1), ZOPROX_BAD_HANDLE, "freed");
    REFUSED(zoprox_tell(stale, 1, &x, 1), ZOPROX_BAD_HANDLE, "freed");
    REFUSED(zoprox_result(stale, &summary, &x, 1), ZOPROX_BAD_HANDLE, "freed");
    REFUSED(zoprox_result_json(stale, NULL, 0, &n), ZOPROX_BAD_HANDLE, "freed");
    REFUSED(zoprox_save(stale, "stale.json"), ZOPROX_BAD_HANDLE, "freed");
    REFUSED(zoprox_free(stale), ZOPROX_BAD_HANDLE, "freed");
    OK(zoprox_free(next));
}

/* Threads race for the same queries, and the first answer counts. */
static void *race(void *shared) {
    zoprox_run run = *(zoprox_run *)shared;
    zoprox_query query;
    double x[2];
    while (zoprox_ask(run, 0, &query, x, 2) == ZOPROX_OK) {
        double value = bowl(x);
        int code = zoprox_tell(run, query.id, &value, 1);
        CHECK(code == ZOPROX_OK || code == ZOPROX_BAD_ID);
    }
    REFUSED(zoprox_save(run, NULL), ZOPROX_BAD_ARGUMENT, "null");
    return NULL;
}

static zoprox_summary solve(int threads, double x[2]) {
    zoprox_run run;
    zoprox_summary summary;
    pthread_t racers[8];
    OK(zoprox_create("{\"x0\": [0, 0]}", &run));
    for (int i = 0; i < threads; i++) {
        CHECK(pthread_create(&racers[i], NULL, race, &run) == 0);
    }
    for (int i = 0; i < threads; i++) {
        CHECK(pthread_join(racers[i], NULL) == 0);
    }
    OK(zoprox_result(run, &summary, x, 2));
    OK(zoprox_free(run));
    CHECK(strcmp(summary.status, "converged") == 0 && fabs(x[0] - 1) < 1e-6 && fabs(x[1] + 2) < 1e-6);
    return summary;
}

static void threads_share_a_run_but_not_their_errors(void) {
    double alone[2], together[2];
    zoprox_run none;
    CHECK(zoprox_load("mine.json", &none) == ZOPROX_NO_FILE);
    CHECK(solve(1, alone).evaluations == solve(8, together).evaluations);
    CHECK(alone[0] == together[0] && alone[1] == together[1]);
    CHECK(strstr(zoprox_error(), "mine.json") != NULL);
}

static void the_callers_traps_are_kept_and_not_sprung(void) {
#if defined(__GLIBC__) && defined(__x86_64__)
    const int traps = FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW;
    double x[2];
    feenableexcept(traps);
    solve(1, x);
    CHECK(fegetexcept() == traps);
    fedisableexcept(traps);
#endif
}

int main(void) {
    bad_input_makes_no_run();
    bad_arguments_change_nothing();
    a_stale_handle_reaches_no_run();
    threads_share_a_run_but_not_their_errors();
    the_callers_traps_are_kept_and_not_sprung();
    return EXIT_SUCCESS;
}
