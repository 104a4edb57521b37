#include "tools/rings/apparatus.h"

#include <gsl/gsl_sf_bessel.h>
#include <math.h>

/* The series repeats the trap. At this distance its images add exp(-2.405 * 200 mm / 17 mm). */
#define PERIOD_M 0.3

enum {
    TERMS = 160
};

struct electrode {
    double from_m, to_m;
    struct vacuum_potential wall;
};

static const struct electrode electrodes[] = {
    {0, 25e-3, {.fixed_V = 130}},
    {25e-3, 75e-3, {.fixed_V = 50}},
    {75e-3, 100e-3, {.ramp_share = 1}},
};

struct vacuum_potential vacuum_potential(double radius_m, double z_m, double blur_m2)
{
    struct vacuum_potential sum = {0};
    for (int term = 0; term <= TERMS; term++) {
        const double k = 2 * M_PI * term / PERIOD_M;
        const double reach = gsl_sf_bessel_I0(k * radius_m) / gsl_sf_bessel_I0(k * WALL_RADIUS_M) *
                             (1 + k * k * blur_m2 / 2);
        for (size_t i = 0; i < sizeof electrodes / sizeof *electrodes; i++) {
            const struct electrode *each = &electrodes[i];
            const double span_m =
                term == 0 ? each->to_m - each->from_m
                          : 2 * (sin(k * (z_m - each->from_m)) - sin(k * (z_m - each->to_m))) / k;
            sum.fixed_V += each->wall.fixed_V * reach * span_m / PERIOD_M;
            sum.ramp_share += each->wall.ramp_share * reach * span_m / PERIOD_M;
        }
    }
    return sum;
}
