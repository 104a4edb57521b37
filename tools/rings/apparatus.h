/* What is simulated: positrons in one trap of three electrodes. Electrons mirror every voltage. */
#ifndef TPAR_RINGS_APPARATUS_H
#define TPAR_RINGS_APPARATUS_H

#include <gsl/gsl_const_mksa.h>

#define CHARGE_C GSL_CONST_MKSA_ELECTRON_CHARGE
#define MASS_KG GSL_CONST_MKSA_MASS_ELECTRON
#define PERMITTIVITY_F_PER_M GSL_CONST_MKSA_VACUUM_PERMITTIVITY
#define THERMAL_V_PER_K (GSL_CONST_MKSA_BOLTZMANN / CHARGE_C)

#define WALL_RADIUS_M 17e-3
#define ELECTRODES "0mm 25mm 130V, 25mm 75mm 50V, 75mm 100mm ramp"

/* The stretch of the axis in which rings are followed. It holds the well and the saddle. */
#define REGION_FROM_M 52e-3
#define REGION_TO_M 78e-3

/* Rough figures that size the grid and start the search for equilibrium, and do nothing else. */
#define ROUGH_LENGTH_M 12e-3
#define ROUGH_RAMP_V 55.0

/* The potential in the empty trap is fixed_V + ramp_share * (the ramped electrode's voltage). */
struct vacuum_potential {
    double fixed_V;
    double ramp_share;
};

/* The Fourier-Bessel series of the wall's voltage, which is zero beyond the electrodes. Good to
 * 1e-9 V within half the wall's radius. Each term is raised by 1 + k^2 blur_m2 / 2, which undoes a
 * later smoothing along z of that variance. */
struct vacuum_potential vacuum_potential(double radius_m, double z_m, double blur_m2);

#endif
