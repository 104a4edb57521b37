/* One run: load a plasma, let it settle, measure it, and lower the barrier. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "tools/rings/apparatus.h"
#include "tools/rings/fail.h"
#include "tools/rings/load.h"
#include "tools/rings/options.h"
#include "tools/rings/survey.h"

#define ONSET_BARRIER_KT 12.0

/* At coarseness 1, in rough Debye lengths and inverse plasma frequencies. */
#define CELL_SIZE 1.0
#define LINE_WIDTH 0.5
#define TIME_STEP 0.5

/* In Debye lengths. Most of the window's escapes come from inside it. */
#define CORE_RADIUS 2.0

/* In Debye lengths. The noise of rings farther out is largely screened from the core. */
#define LIGHT_RADIUS 4.0

struct run {
    struct options options;
    double thermal_V;
    double ramp_V;
    double ramp_V_per_kT; /* Between the equilibria at the onset and 1 kT below it. */
    double bounce_s;      /* There and back along the axis at sqrt(kT/m). */
    int core_lines;
    struct field field;
    struct rings rings;
};

static void report(const char *name, double value)
{
    printf("# %s = %.7g\n", name, value);
}

/* A uniform spheroid has a radius of sqrt(5/2) times its rms radius. */
static double rough_radius_m(const struct plasma *plasma)
{
    return sqrt(2.5) * plasma->rms_radius_m;
}

static double rough_plasma_frequency_per_s(const struct plasma *plasma)
{
    const double volume_m3 = 2 * M_PI / 3 * pow(rough_radius_m(plasma), 2) * ROUGH_LENGTH_M;
    return CHARGE_C * sqrt(plasma->particles / volume_m3 / (PERMITTIVITY_F_PER_M * MASS_KG));
}

static double thermal_speed_m_per_s(const struct run *run)
{
    return sqrt(CHARGE_C * run->thermal_V / MASS_KG);
}

/* The tips are where the density on the innermost line has fallen to half. */
static void smooth_between_tips(struct field *field, double ramp_V, double reach_m)
{
    const int middle = (int)find_well(field, 0).bottom_z;
    int back = middle, front = middle;
    while (back > 0 && field->particles[back] > field->particles[middle] / 2)
        back--;
    while (front < field->cells - 1 && field->particles[front] > field->particles[middle] / 2)
        front++;
    field_smooth_changes(field, ramp_V, back + 1, front, reach_m);
}

static void load(struct run *run)
{
    const struct options *options = &run->options;
    const struct plasma *plasma = &options->plasma;
    const double frequency_per_s = rough_plasma_frequency_per_s(plasma);
    const double debye_m = thermal_speed_m_per_s(run) / frequency_per_s;
    const double radius_m = rough_radius_m(plasma) + 4 * debye_m;
    if (radius_m > WALL_RADIUS_M / 2)
        fail(BAD_USAGE, "this plasma is too hot and thin: it would reach half way to the wall");
    run->field = field_new(radius_m, options->coarseness * LINE_WIDTH * debye_m,
                           options->coarseness * CELL_SIZE * debye_m);
    run->core_lines = (int)lround(CORE_RADIUS * debye_m / run->field.line_width_m);

    const double lower_V =
        find_equilibrium(&run->field, plasma, ONSET_BARRIER_KT - 1, ROUGH_RAMP_V);
    run->ramp_V = find_equilibrium(&run->field, plasma, ONSET_BARRIER_KT, lower_V);
    run->ramp_V_per_kT = run->ramp_V - lower_V;
    smooth_between_tips(&run->field, run->ramp_V, options->smoothing_m);

    const struct loading loading = {.temperature_K = plasma->temperature_K,
                                    .highest_kT = ONSET_BARRIER_KT - 0.1,
                                    .rings = options->rings,
                                    .light_radius_m = LIGHT_RADIUS * debye_m,
                                    .step_s = options->coarseness * TIME_STEP / frequency_per_s,
                                    .seed = (unsigned long)options->seed};
    run->rings =
        rings_start(&run->field, load_rings(&run->field, &loading), loading.step_s, run->ramp_V);
    run->bounce_s =
        2 * survey_rings(&run->rings, run->core_lines).length_m / thermal_speed_m_per_s(run);

    report("seed", options->seed);
    report("rings", options->rings);
    report("line_width_m", run->field.line_width_m);
    report("cell_m", run->field.cell_m);
    report("smoothing_m", options->smoothing_m);
    report("step_s", loading.step_s);
    report("bounce_s", run->bounce_s);
    report("start_ramp_V", run->ramp_V);
    report("ramp_V_per_kT", run->ramp_V_per_kT);
}

static struct survey settle(struct run *run)
{
    double *loaded_V = core_energies_V(&run->rings, run->core_lines);
    const long steps = lround(run->options.settle_bounces * run->bounce_s / run->rings.step_s);
    for (long step = 0; step < steps; step++)
        rings_step(&run->rings, run->ramp_V);
    const double scatter_V =
        core_energy_scatter_V(&run->rings, run->core_lines, loaded_V, run->thermal_V);
    free(loaded_V);

    const struct survey survey = survey_rings(&run->rings, run->core_lines);
    const struct well well = find_well(&run->field, 0);
    report("settle_bounces", run->options.settle_bounces);
    report("energy_scatter_kT", scatter_V / run->thermal_V);
    report("particles", survey.particles);
    report("temperature_K", survey.temperature_K);
    report("core_temperature_K", survey.core_temperature_K);
    report("rms_radius_m", survey.rms_radius_m);
    report("length_m", survey.length_m);
    report("density_per_m3", survey.density_per_m3);
    report("barrier_kT", (well.saddle_V - well.bottom_V) / run->thermal_V);
    return survey;
}

/* Writes a row whenever the escaped weight, rounded, has grown by a particle. Unlike a random
 * choice among the rings, that adds no noise. */
static void ramp(struct run *run, double particles)
{
    const double speed_V_per_s = run->options.kT_per_bounce * run->ramp_V_per_kT / run->bounce_s;
    report("kT_per_bounce", run->options.kT_per_bounce);
    report("ramp_V_per_s", speed_V_per_s);
    puts("escape_voltage_V");

    struct rings *rings = &run->rings;
    const double step_V = speed_V_per_s * rings->step_s;
    rings->escaped = rings->escaped_squares = 0;
    for (long written = 0; rings->escaped < particles;) {
        const double before = rings->escaped;
        run->ramp_V -= step_V;
        rings_step(rings, run->ramp_V);
        for (; written + 0.5 < rings->escaped; written++) {
            const double step_left = (rings->escaped - written - 0.5) / (rings->escaped - before);
            printf("%.8f\n", run->ramp_V + step_left * step_V);
        }
    }
    report("escaped_ring_weight", rings->escaped_squares / rings->escaped);
}

int main(int argc, char **argv)
{
    struct run run = {.options = read_options(argc, argv)};
    run.thermal_V = THERMAL_V_PER_K * run.options.plasma.temperature_K;
    puts("# Simulated by tpar-rings");
    load(&run);
    const struct survey survey = settle(&run);

    const double cylinder_particles =
        M_PI * PERMITTIVITY_F_PER_M * run.thermal_V * survey.length_m / CHARGE_C;
    const double escapes = run.options.until_cylinders * cylinder_particles;
    if (escapes > survey.particles / 2)
        fail(BAD_USAGE, "--until asks for more than half of the plasma");
    if (escapes > 0)
        ramp(&run, escapes);

    rings_free(&run.rings);
    field_free(&run.field);
    if (fflush(stdout) != 0 || ferror(stdout))
        fail(RUN_FAILED, "cannot write the escapes");
    return EXIT_SUCCESS;
}
