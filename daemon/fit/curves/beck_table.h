/* Beck's model, solved once at build time by make_beck_table.c.
 *
 * In Debye lengths x and units of kT the local barrier obeys (1/x)(x psi')' = erf(sqrt(psi)). Its
 * solutions are labelled by the on-axis barrier psi0. Out to the plasma radius x_p,
 *
 *     G = integral of erfc(sqrt(psi)) x dx,    H = integral of erfc(sqrt(psi)) x ln(x) dx.
 *
 * Then N_esc = 2 N_cyl G at the barrier u = q (V_b - phi_centre) / kT = psi0 + H - G L, where
 * L = ln(R_w / lambda_D). */
#pragma once

#include <stdalign.h>

enum {
    BECK_NODES = 64,  /* Of psi0: falling, evenly spaced in its fourth root. */
    BECK_RADII = 106, /* Of ln(x_p): rising, evenly spaced. */
};

#define BECK_FIRST_LOG_RADIUS (-3.6)
#define BECK_LOG_RADIUS_STEP 0.06 /* Up to x_p = 14.9, where the radius no longer matters. */

/* One plasma radius. Slopes are with respect to psi0. */
struct beck_row {
    alignas(32) double g[BECK_NODES];
    double log_g[BECK_NODES];
    double g_slope[BECK_NODES];
    double h[BECK_NODES];
    double h_slope[BECK_NODES];
};

extern const double beck_psi0[BECK_NODES];
extern const struct beck_row beck_rows[BECK_RADII];
