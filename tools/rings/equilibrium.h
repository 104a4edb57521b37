/* The thermal equilibrium from which the rings start: n ~ exp(-q phi / kT - spin r^2), up to each
 * line's saddle. It plays no part in their motion. */
#ifndef TPAR_RINGS_EQUILIBRIUM_H
#define TPAR_RINGS_EQUILIBRIUM_H

#include "tools/rings/field.h"

struct plasma {
    double particles;
    double rms_radius_m;
    double temperature_K;
};

/* One line's potential well. Positions are in cells. */
struct well {
    double bottom_z, bottom_V;
    double saddle_z, saddle_V;
};

struct well find_well(const struct field *field, int line);

/* Leaves in `field` the plasma whose barrier on the innermost line is `barrier_kT`, to 1e-4 kT, and
 * returns the ramp's voltage. The search starts from `ramp_V` and from what `field` holds. Fails if
 * the trap holds no such plasma. */
double find_equilibrium(struct field *field, const struct plasma *plasma, double barrier_kT,
                        double ramp_V);

#endif
