/* A line's rings lie on a lattice in energy and bounce phase. Motion in a steady well only shears
 * such a lattice, so the charge stays smooth for many bounces. The seed shifts the lattice.
 *
 * An orbit is named by its pace: the speed at the well's bottom, over sqrt(kT/m). Along an orbit,
 * z = middle - half_length * cos(angle), which keeps the time per angle finite at the ends. */
#include "tools/rings/load.h"

#include <gsl/gsl_cdf.h>
#include <gsl/gsl_rng.h>
#include <math.h>
#include <stdlib.h>

#include "tools/rings/apparatus.h"
#include "tools/rings/equilibrium.h"
#include "tools/rings/fail.h"

#define GOLDEN_FRACTION 0.6180339887498949

/* Paces are drawn from a wider Maxwellian and weighted back, so the rings that escape are light. */
#define PACE_SPREAD 1.7

enum {
    ORBITS = 512,
    ANGLES = 512,
    FEWEST_RINGS = 64
};

struct orbit {
    double back_z, front_z;
    double crossing_time;      /* From back to front, in cells over sqrt(kT/m). */
    double angles[ANGLES + 1]; /* At equal steps of that time. */
};

/* A line's potential, in kT over its bottom. */
struct landscape {
    const double *potential_V;
    struct well well;
    double thermal_V;
};

static double height_kT(const struct landscape *landscape, double z)
{
    return (spline_value(landscape->potential_V, z) - landscape->well.bottom_V) /
           landscape->thermal_V;
}

static double turning_z(const struct landscape *landscape, double energy_kT, double outside_z)
{
    if (height_kT(landscape, outside_z) < energy_kT)
        fail(RUN_FAILED, "the plasma does not fit into the simulated part of the trap");
    double inside_z = landscape->well.bottom_z;
    for (int halving = 0; halving < 40; halving++) {
        const double middle_z = (inside_z + outside_z) / 2;
        if (height_kT(landscape, middle_z) < energy_kT)
            inside_z = middle_z;
        else
            outside_z = middle_z;
    }
    return inside_z;
}

static double z_at_angle(double back_z, double front_z, double angle)
{
    return back_z + (front_z - back_z) * (1 - cos(angle)) / 2;
}

static double local_pace(const struct landscape *landscape, double pace, double z)
{
    return sqrt(fmax(pace * pace - 2 * height_kT(landscape, z), 1e-12));
}

static void trace_orbit(const struct landscape *landscape, double pace, struct orbit *orbit)
{
    orbit->back_z = turning_z(landscape, pace * pace / 2, 1);
    orbit->front_z = turning_z(landscape, pace * pace / 2, landscape->well.saddle_z);

    const double angle_step = M_PI / ANGLES, half_length = (orbit->front_z - orbit->back_z) / 2;
    double times[ANGLES + 1] = {0};
    for (int i = 0; i < ANGLES; i++) {
        const double angle = (i + 0.5) * angle_step;
        const double z = z_at_angle(orbit->back_z, orbit->front_z, angle);
        times[i + 1] =
            times[i] + half_length * sin(angle) * angle_step / local_pace(landscape, pace, z);
    }
    orbit->crossing_time = times[ANGLES];

    for (int step = 0, i = 0; step <= ANGLES; step++) {
        const double time = orbit->crossing_time * step / ANGLES;
        while (i < ANGLES - 1 && times[i + 1] < time)
            i++;
        orbit->angles[step] = (i + (time - times[i]) / (times[i + 1] - times[i])) * angle_step;
    }
}

static double between(double first, double second, double fraction)
{
    return first + fraction * (second - first);
}

/* The place at `progress`, from 0 to below 1, of a crossing on an orbit between two traced ones. */
static double z_on_orbit(const struct orbit pair[2], double fraction, double progress)
{
    const int step = (int)(progress * ANGLES);
    double angles[2];
    for (int i = 0; i < 2; i++)
        angles[i] =
            between(pair[i].angles[step], pair[i].angles[step + 1], progress * ANGLES - step);
    return z_at_angle(between(pair[0].back_z, pair[1].back_z, fraction),
                      between(pair[0].front_z, pair[1].front_z, fraction),
                      between(angles[0], angles[1], fraction));
}

static double line_particles(const struct field *field, int line)
{
    double sum = 0;
    for (int cell = 0; cell < field->cells; cell++)
        sum += field->particles[line * field->cells + cell];
    return sum;
}

static struct ring_line load_line(const struct field *field, int line, int count,
                                  const struct loading *loading, gsl_rng *random)
{
    const struct landscape landscape = {&field->potential_V[line * field->cells],
                                        find_well(field, line),
                                        THERMAL_V_PER_K * loading->temperature_K};
    const double top_pace = sqrt(2 * loading->highest_kT), pace_step = top_pace / ORBITS;
    struct orbit *orbits = allocate(ORBITS, sizeof *orbits);
    for (int i = 0; i < ORBITS; i++)
        trace_orbit(&landscape, (i + 1) * pace_step, &orbits[i]);

    const struct ring_line rings = {count, allocate(count, sizeof(float)),
                                    allocate(count, sizeof(float)), allocate(count, sizeof(float))};
    const double thermal_speed =
        sqrt(CHARGE_C * landscape.thermal_V / MASS_KG) * loading->step_s / field->cell_m;
    const double drawn_share = gsl_cdf_gaussian_P(top_pace, PACE_SPREAD) - 0.5;
    const double pace_shift = gsl_rng_uniform_pos(random), phase_shift = gsl_rng_uniform(random);
    double total_weight = 0;
    for (int ring = 0; ring < count; ring++) {
        const double pace =
            gsl_cdf_gaussian_Pinv(0.5 + drawn_share * (ring + pace_shift) / count, PACE_SPREAD);
        const double place = fmax(pace / pace_step - 1, 0);
        const int below = (int)fmin(place, ORBITS - 2);
        const struct orbit *pair = &orbits[below];
        const double crossings = 2 * fmod(phase_shift + ring * GOLDEN_FRACTION, 1);
        const double progress = crossings < 1 ? crossings : 2 - crossings;
        const double z = z_on_orbit(pair, place - below, fmin(progress, 1 - 1e-12));

        rings.z[ring] = z;
        rings.speed[ring] =
            copysign(thermal_speed * local_pace(&landscape, pace, z), 1 - crossings);
        /* The area of phase space between two orbits is the period times their energies' gap. */
        const double area =
            pace * between(pair[0].crossing_time, pair[1].crossing_time, place - below);
        rings.weight[ring] = area * exp(-pace * pace / 2 * (1 - 1 / (PACE_SPREAD * PACE_SPREAD)));
        total_weight += rings.weight[ring];
    }
    const double scale = line_particles(field, line) / total_weight;
    for (int ring = 0; ring < count; ring++)
        rings.weight[ring] *= scale;
    free(orbits);
    return rings;
}

static double ring_demand(const struct field *field, int line, const struct loading *loading)
{
    const double relative_weight =
        1 + field_radius_squared_m2(field, line) / pow(loading->light_radius_m, 2);
    return line_particles(field, line) / relative_weight;
}

struct ring_line *load_rings(const struct field *field, const struct loading *loading)
{
    double demand = 0;
    for (int line = 0; line < field->lines; line++)
        demand += ring_demand(field, line, loading);

    gsl_rng *random = gsl_rng_alloc(gsl_rng_mt19937);
    gsl_rng_set(random, loading->seed);
    struct ring_line *lines = allocate(field->lines, sizeof *lines);
    for (int line = 0; line < field->lines; line++) {
        const double count = loading->rings * ring_demand(field, line, loading) / demand;
        lines[line] = load_line(field, line, (int)fmax(count, FEWEST_RINGS), loading, random);
    }
    gsl_rng_free(random);
    return lines;
}
