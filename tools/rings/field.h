/* The potential of the electrodes and of the rings, on a grid in r and z.
 *
 * A line is an annulus of field lines, all of one radial width. Along z, charge and potential are
 * quadratic splines with one coefficient a cell. The force is the exact gradient of the spline, so
 * that the rings form a Hamiltonian system. Positions along z are in cells from REGION_FROM_M, and
 * must lie from 1 to below cells - 1. */
#ifndef TPAR_RINGS_FIELD_H
#define TPAR_RINGS_FIELD_H

struct field {
    int lines, cells;
    double line_width_m, cell_m;
    double *particles;   /* [line][cell]; the caller's to fill. */
    double *potential_V; /* [line][cell]; from field_solve. */
    struct field_solver *solver;
};

/* The lines reach from the axis to at least `radius_m`, which must be under half the wall's. */
struct field field_new(double radius_m, double line_width_m, double cell_m);
void field_free(struct field *field);

/* Poisson's equation for `particles` inside an endless grounded tube, plus the electrodes' part.
 * Second order in the cell's size and the line's width. */
void field_solve(struct field *field, double ramp_V);

/* From now on, smooths every change from the present potential, as smoother.h describes. `ramp_V`
 * is that of the last field_solve. Call it once at most. */
void field_smooth_changes(struct field *field, double ramp_V, double back_z, double front_z,
                          double reach_m);

/* The mean of r^2 over the line's area. Its rings are at the root of this. */
double field_radius_squared_m2(const struct field *field, int line);
double field_area_m2(const struct field *field, int line);

/* The value at z of the spline with these coefficients. */
double spline_value(const double *coefficients, double z);

/* Adds the spline of `amount` at z. */
void spline_add(double *coefficients, double z, double amount);

#endif
