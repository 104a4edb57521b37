/* A measured radial profile: straight in the square of the radius between its rows, level within
 * the first, and empty beyond the last. */
#pragma once

#include "daemon/fit/trap/trap.h"

/* The share of the particles within a radius. */
double profile_share_within(const struct radial_profile *profile, double radius_m);

/* The first row's radius beyond which lies no more than this share. */
double profile_edge_m(const struct radial_profile *profile, double share);

double profile_rms_radius_m(const struct radial_profile *profile);

/* (1 - r^2 / R^2)^2, which lies between the cold and the warm shape of a plasma. */
void profile_make_bell(double rms_radius_m, struct radial_profile *profile);
