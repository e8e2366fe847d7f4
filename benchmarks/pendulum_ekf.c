/* The benchmark problem, vectorised by hand over runs: plant, EKF and score, with the noise given.
 * Build with -O3 -march=native -ffast-math, so that glibc's vector sine is used. */
#include <math.h>

#define LANES 64
static const double A = 9.81 / 0.3, PROCESS = 0.05, SENSOR = 2.0, STEP = 0.001, PI = 3.141592653589793;

/* noise: (2 + 3 * steps, LANES) standard normal numbers. squares: (LANES). */
void block(int steps, int scored, const double *restrict noise, double *restrict squares)
{
    const double w = sqrt(STEP * PROCESS), v = sqrt(STEP * SENSOR);
    double x1[LANES], x2[LANES], e1[LANES], e2[LANES], p11[LANES], p12[LANES], p22[LANES];
    for (int i = 0; i < LANES; i++) {
        x1[i] = p11[i] = p22[i] = 1;
        x2[i] = p12[i] = squares[i] = 0;
        e1[i] = 1 + noise[i];
        e2[i] = noise[LANES + i];
    }
    for (int k = 0; k < steps; k++) {
        const double *n = noise + (2 + 3L * k) * LANES;
        for (int i = 0; i < LANES; i++) {
            /* A cosine beside the sine would become sincos, which does not vectorise. */
            double y = -A * sin(x1[i]), expected = -A * sin(e1[i]), c = -A * sin(e1[i] + PI / 2);
            double c1 = c * p11[i], c2 = c * p12[i], h1 = c1 / SENSOR, h2 = c2 / SENSOR;
            double innovation = (y - expected) * STEP + v * n[2 * LANES + i];
            x1[i] += STEP * x2[i] + w * n[i];
            x2[i] += STEP * y + w * n[LANES + i];
            e1[i] += STEP * e2[i] + h1 * innovation;
            e2[i] += STEP * expected + h2 * innovation;
            p11[i] += STEP * (2 * p12[i] + PROCESS - h1 * c1);
            p12[i] += STEP * (p22[i] + c1 - h1 * c2);
            p22[i] += STEP * (2 * c2 + PROCESS - h2 * c2);
        }
        if (k >= steps - scored)
            for (int i = 0; i < LANES; i++) {
                double error = x1[i] - e1[i];
                error -= 2 * PI * rint(error / (2 * PI));
                squares[i] += error * error;
            }
    }
}
