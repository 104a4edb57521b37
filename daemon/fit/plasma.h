/* What is known of the plasma's geometry. */
#pragma once

#include "daemon/fit/result.h"

struct plasma {
    double wall_radius_m;
    double radius_m;        /* 0 if unknown: then the plasma is taken to be wide. */
    double density_per_m3;  /* 0 under the paper's constraint, which takes the radius from the */
    double particles_per_m; /* potential on axis and this line density (its Appendix C). */
    bool density_assumed;
};

/* The constraint is used if allowed and if particle number and length are all that is known. */
struct plasma plasma_from_options(const struct tpar_setup *options, bool allow_constraint);

/* With the radius and density that the constraint gives at `centre_V`; others are unchanged. */
struct plasma plasma_resolved(const struct plasma *plasma, double centre_V);

/* False if under the constraint no plasma inside the wall has this potential, as happens when the
 * barrier voltages are not absolute. */
bool plasma_allows_centre(const struct plasma *plasma, double centre_V);

/* How the radius follows the potential under the constraint; otherwise 0. */
double plasma_log_radius_by_centre_per_V(const struct plasma *plasma, double centre_V);

/* Whether the plasma is, or may be, too few Debye lengths wide to have a flat top. */
uint64_t plasma_width_warnings(const struct plasma *plasma, double thermal_V, double centre_V);

/* The radius at which a density gives this potential on axis, or 0 if none inside the wall does. */
double plasma_radius_for_centre_m(double wall_radius_m, double density_per_m3, double centre_V);

double debye_length_m(double thermal_V, double density_per_m3);
