#include "daemon/fit/curves/beck_shooting.h"

#include <math.h>

#define STEP_DEBYE_LENGTHS 0.1 /* The coarsest that keeps the temperature within 0.1%. */
#define LOWEST_PSI0 1e-6
#define HIGHEST_PSI0 600.0

struct shot {
    double psi0, u, g;
};

/* The paper's leapfrog, with its momentum written as x^2 / 4 - G / 2 so that the escaped charge G
 * keeps its digits. Where nothing more escapes, the rest of the way to the wall is analytic. */
static struct shot shoot(double psi0, struct beck_geometry geometry)
{
    const double radius = exp(geometry.log_radius);
    const double steps = fmax(ceil(radius / STEP_DEBYE_LENGTHS), 20);
    const double dx = radius < 20 ? radius / steps : STEP_DEBYE_LENGTHS;
    double x = 0, psi = psi0, source = 0;
    double g = erfc(sqrt(psi0)) * dx * dx / 8; /* Inside the first half step. */
    while (x < radius - dx / 2 && psi < psi0 + 12) {
        const double midway = x + dx / 2;
        psi += dx * (midway / 2 - g / midway);
        x += dx;
        source = x * erfc(sqrt(psi));
        g += dx * source;
    }
    g -= dx * source / 2 + erfc(sqrt(psi)) * dx * dx / 8;
    return (struct shot){psi0, psi - x * x / 4 - g * (geometry.log_wall - log(x)), g};
}

/* G at the barrier u, by the secant method from the last two shots, which it replaces. */
static double aim(double u, struct beck_geometry geometry, struct shot shots[2])
{
    for (int i = 0; i < 50; i++) {
        const struct shot last = shots[1];
        if (fabs(last.u - u) < 1e-7)
            break;
        const double slope = (last.u - shots[0].u) / (last.psi0 - shots[0].psi0);
        const double step = (u - last.u) / (slope > 0.1 ? slope : 1);
        const double psi0 =
            fmin(fmax(last.psi0 + step, fmax(last.psi0 / 4, LOWEST_PSI0)), HIGHEST_PSI0);
        if (psi0 == last.psi0)
            break;
        shots[0] = last;
        shots[1] = shoot(psi0, geometry);
    }
    return shots[1].g;
}

void beck_shoot(struct beck_geometry geometry, const double *u, size_t count, double *g)
{
    struct shot shots[2] = {shoot(11, geometry), shoot(10, geometry)};
    for (size_t i = 0; i < count; i++)
        g[i] = aim(u[i], geometry, shots);
}
