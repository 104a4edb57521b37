/* Damped iteration of Poisson's equation and Boltzmann's law, on the grid and with the splines that
 * the rings use, so that they start at rest as a whole. */
#include "tools/rings/equilibrium.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "tools/rings/apparatus.h"
#include "tools/rings/fail.h"

#define TOLERANCE 1e-4
#define EMPTY_ABOVE_KT 30

enum {
    POINTS_PER_CELL = 4,
    MOST_ITERATIONS = 50000
};

/* The vertex of the spline's parabola in this cell, kept inside the cell. */
static double extremum_z(const double *potential_V, int cell)
{
    const double *c = &potential_V[cell];
    const double x = (c[-1] - c[0]) / (c[-1] - 2 * c[0] + c[1]);
    return cell + fmin(fmax(x, 0), 0.999);
}

struct well find_well(const struct field *field, int line)
{
    const double *potential_V = &field->potential_V[line * field->cells];
    int saddle = field->cells - 2;
    while (saddle > 1 && potential_V[saddle - 1] > potential_V[saddle])
        saddle--;
    int bottom = saddle;
    for (int cell = 1; cell < saddle; cell++)
        if (potential_V[cell] < potential_V[bottom])
            bottom = cell;

    const double bottom_z = extremum_z(potential_V, bottom);
    const double saddle_z = extremum_z(potential_V, saddle);
    return (struct well){bottom_z, spline_value(potential_V, bottom_z), saddle_z,
                         spline_value(potential_V, saddle_z)};
}

/* Fills `shape` with Boltzmann's distribution of one particle on the line, and returns the
 * logarithm of the line's partition function. */
static double boltzmann_shape(const struct field *field, int line, double thermal_V, double *shape)
{
    const double *potential_V = &field->potential_V[line * field->cells];
    const struct well well = find_well(field, line);
    double sum = 0;
    memset(shape, 0, field->cells * sizeof *shape);
    for (int point = POINTS_PER_CELL; point < well.saddle_z * POINTS_PER_CELL; point++) {
        const double z = (point + 0.5) / POINTS_PER_CELL;
        const double height_kT = (spline_value(potential_V, z) - well.bottom_V) / thermal_V;
        if (height_kT > EMPTY_ABOVE_KT)
            continue;
        const double density = exp(-height_kT);
        spline_add(shape, z, density);
        sum += density;
    }
    if (!(sum > 0))
        fail(RUN_FAILED, "the trap has no well for this plasma");
    for (int cell = 0; cell < field->cells; cell++)
        shape[cell] /= sum;
    return log(sum * field_area_m2(field, line)) - well.bottom_V / thermal_V;
}

/* Fills `shares` of the particles, and returns their mean r^2. */
static double share_out(const struct field *field, const double *log_partitions, double spin_per_m2,
                        double *shares)
{
    double largest = -INFINITY, sum = 0, mean_m2 = 0;
    for (int line = 0; line < field->lines; line++) {
        shares[line] = log_partitions[line] - spin_per_m2 * field_radius_squared_m2(field, line);
        largest = fmax(largest, shares[line]);
    }
    for (int line = 0; line < field->lines; line++) {
        shares[line] = exp(shares[line] - largest);
        sum += shares[line];
    }
    for (int line = 0; line < field->lines; line++) {
        shares[line] /= sum;
        mean_m2 += shares[line] * field_radius_squared_m2(field, line);
    }
    return mean_m2;
}

static void share_out_to_radius(const struct field *field, const double *log_partitions,
                                double rms_radius_m, double *shares)
{
    double high = 10 / pow(field->line_width_m, 2), low = -high;
    for (int halving = 0; halving < 45; halving++) {
        const double middle = (low + high) / 2;
        if (share_out(field, log_partitions, middle, shares) > rms_radius_m * rms_radius_m)
            low = middle;
        else
            high = middle;
    }
}

/* A change of charge comes back multiplied by up to the plasma's own potential over kT/q. */
static double stable_damping(const struct plasma *plasma)
{
    const double potential_V = plasma->particles * CHARGE_C / ROUGH_LENGTH_M /
                               (2 * M_PI * PERMITTIVITY_F_PER_M) *
                               log(WALL_RADIUS_M / plasma->rms_radius_m);
    return 1 / (4 + potential_V / (THERMAL_V_PER_K * plasma->temperature_K));
}

double find_equilibrium(struct field *field, const struct plasma *plasma, double barrier_kT,
                        double ramp_V)
{
    const double thermal_V = THERMAL_V_PER_K * plasma->temperature_K;
    const double damping = stable_damping(plasma);
    double *shapes = allocate(field->lines * field->cells, sizeof *shapes);
    double *log_partitions = allocate(field->lines, sizeof *log_partitions);
    double *shares = allocate(field->lines, sizeof *shares);

    for (int iteration = 0;; iteration++) {
        if (iteration == MOST_ITERATIONS)
            fail(RUN_FAILED, "found no equilibrium of this plasma in the trap");
        field_solve(field, ramp_V);
        for (int line = 0; line < field->lines; line++)
            log_partitions[line] =
                boltzmann_shape(field, line, thermal_V, &shapes[line * field->cells]);
        share_out_to_radius(field, log_partitions, plasma->rms_radius_m, shares);

        double misplaced = 0;
        for (int at = 0; at < field->lines * field->cells; at++) {
            const double change =
                plasma->particles * shares[at / field->cells] * shapes[at] - field->particles[at];
            field->particles[at] += damping * change;
            misplaced += fabs(change) / plasma->particles;
        }
        const struct well well = find_well(field, 0);
        const double missing_kT = barrier_kT - (well.saddle_V - well.bottom_V) / thermal_V;
        if (misplaced < TOLERANCE && fabs(missing_kT) < TOLERANCE)
            break;
        /* Until the charge is nearly in place, the barrier says little about the final one. */
        if (misplaced < 0.1)
            ramp_V += 2 * damping * missing_kT * thermal_V;
    }
    field_solve(field, ramp_V);
    free(shares);
    free(log_partitions);
    free(shapes);
    return ramp_V;
}
