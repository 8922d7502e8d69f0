/* turns RUN COUNT SPEC takes that many turns on Rosenbrock's function, and prints each query's ID and point. */
#include <stdio.h>
#include <stdlib.h>

#include <zoprox.h>

int main(int argc, char **argv) {
    zoprox_run run;
    zoprox_query query;
    double x[2];
    if (argc != 4) {
        return EXIT_FAILURE;
    }
    int code = zoprox_load(argv[1], &run);
    if (code == ZOPROX_NO_FILE) {
        code = zoprox_create(argv[3], &run);
    }
    for (int left = atoi(argv[2]); left > 0 && code == ZOPROX_OK; left--) {
        code = zoprox_ask(run, 0, &query, x, 2);
        if (code == ZOPROX_OK) {
            double valley = x[1] - x[0] * x[0];
            double value = 100 * (valley * valley) + (1 - x[0]) * (1 - x[0]);
            printf("[%lld, %.17g, %.17g]\n", (long long)query.id, x[0], x[1]);
            code = zoprox_tell(run, query.id, &value, 1);
        }
    }
    if (code < 0 || zoprox_save(run, argv[1]) < 0) {
        fprintf(stderr, "%s\n", zoprox_error());
        return EXIT_FAILURE;
    }
    return EXIT_SUCCESS;
}
