/* What is known of the plasma's geometry, and the model's L and x_p that follow. */
#pragma once

#include "daemon/fit/tpar.h"

struct plasma {
    double wall_radius_m;
    double radius_m;        /* 0 if unknown: then the plasma is taken to be wide. */
    double density_per_m3;  /* 0 under the paper's constraint, which takes the radius from the */
    double particles_per_m; /* potential on axis and this line density (its Appendix C). */
    bool density_assumed;
};

struct geometry {
    double log_wall;                           /* L = ln(R_w / lambda_D) */
    double log_radius;                         /* ln x_p, no lower than the table reaches */
    double wall_by_thermal, radius_by_thermal; /* Derivatives by ln(kT), at a fixed potential. */
    double wall_by_centre_per_V;
};

/* The constraint is used if allowed and if particle number and length are all that is known. */
struct plasma plasma_from_options(const struct tpar_options *options, bool allow_constraint);

struct geometry plasma_geometry(const struct plasma *plasma, double thermal_V, double centre_V);

/* With the radius and density that the constraint gives at `centre_V`; others are unchanged. */
struct plasma plasma_resolved(const struct plasma *plasma, double centre_V);

/* False if under the constraint no plasma inside the wall has this potential, as happens when the
 * barrier voltages are not absolute. */
bool plasma_allows_centre(const struct plasma *plasma, double centre_V);

/* The radius at which a density gives this potential on axis, or 0 if none inside the wall does. */
double plasma_radius_for_centre_m(double wall_radius_m, double density_per_m3, double centre_V);

double debye_length_m(double thermal_V, double density_per_m3);
