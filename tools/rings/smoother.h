/* Smoothing along z that is strong in the plasma's middle and ends at its tips.
 *
 * Only the tips have structure as fine as a Debye length. In between, short waves carry nothing but
 * the rings' own noise, which scatters them as collisions would. The filter is Whittaker's,
 * 1 / (1 + (k reach)^4). Its matrix is symmetric and keeps straight lines, so a force smoothed on
 * the way in and on the way out still comes from a Hamiltonian. */
#ifndef TPAR_RINGS_SMOOTHER_H
#define TPAR_RINGS_SMOOTHER_H

/* The reach is a parabola, from zero at the tips to `middle_reach`. All lengths are in cells. */
struct smoother *smoother_new(int cells, double back_z, double front_z, double middle_reach);
void smoother_free(struct smoother *smoother);

/* Smooths in place each column of values[cell][column]. */
void smoother_apply(const struct smoother *smoother, double *values, int columns);

#endif
