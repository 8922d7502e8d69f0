/* Tunes the damper of a vehicle's suspension: the least jolt after a kerb, within the wheel's travel.
 *
 *     cc damper.c $(pkg-config --cflags --libs zoprox) -lm -o damper
 *     ./damper run.json
 *
 * Kill it at any time. The same command goes on from the checkpoint.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include <zoprox.h>

enum { STIFFNESS, DAMPING, VARIABLES };
enum { JOLT, TRAVEL, OUTPUTS }; /* the value, and then the constraint */

static const char spec[] =
    "{\"variables\": ["
    "   {\"name\": \"stiffness\", \"start\": 30000, \"lower\": 8000, \"upper\": 80000, \"log\": true},"
    "   {\"name\": \"damping\", \"start\": 3000, \"lower\": 200, \"upper\": 8000, \"log\": true}],"
    " \"constraints\": [{\"name\": \"travel\", \"upper\": 0.008}],"
    " \"max_evaluations\": 200}";

/* A quarter of a car meets a kerb of 5 cm. Both outputs are root mean squares over 3 s. */
static void simulate(const double x[VARIABLES], double outputs[OUTPUTS]) {
    const double body_mass = 300, wheel_mass = 40, tyre = 180000, kerb = 0.05, dt = 1e-5;
    const int steps = 300000;
    double body = 0, body_speed = 0, wheel = 0, wheel_speed = 0, jolt = 0, travel = 0;
    for (int i = 0; i < steps; i++) {
        double force = x[STIFFNESS] * (wheel - body) + x[DAMPING] * (wheel_speed - body_speed);
        body_speed += dt * force / body_mass;
        wheel_speed += dt * (tyre * (kerb - wheel) - force) / wheel_mass;
        body += dt * body_speed;
        wheel += dt * wheel_speed;
        jolt += (force / body_mass) * (force / body_mass);
        travel += (wheel - body) * (wheel - body);
    }
    outputs[JOLT] = sqrt(jolt / steps);
    outputs[TRAVEL] = sqrt(travel / steps);
}

static int check(int code) {
    if (code < 0) {
        fprintf(stderr, "damper: %s\n", zoprox_error());
        exit(EXIT_FAILURE);
    }
    return code;
}

int main(int argc, char **argv) {
    if (argc != 2) {
        fputs("usage: damper RUN\n", stderr);
        return EXIT_FAILURE;
    }
    zoprox_run run;
    int code = zoprox_load(argv[1], &run);
    check(code == ZOPROX_NO_FILE ? zoprox_create(spec, &run) : code);
    check(zoprox_save(run, argv[1])); /* a bad path should cost no evaluation */

    zoprox_query query;
    double x[VARIABLES], outputs[OUTPUTS];
    while (check(zoprox_ask(run, 0, &query, x, VARIABLES)) == ZOPROX_OK) {
        simulate(x, outputs);
        check(zoprox_tell(run, query.id, outputs, OUTPUTS));
        check(zoprox_save(run, argv[1]));
        printf("%3lld  jolt %.6f  travel %.6f\n", (long long)query.id, outputs[JOLT], outputs[TRAVEL]);
        fflush(stdout);
    }

    zoprox_summary best;
    check(zoprox_result(run, &best, x, VARIABLES));
    printf("%s: stiffness %.0f N/m, damping %.0f Ns/m, jolt %.4f m/s2\n", best.status, x[STIFFNESS], x[DAMPING], best.value);
    return check(zoprox_free(run));
}
