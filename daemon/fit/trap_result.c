#include "daemon/fit/trap_result.h"

#include "daemon/fit/trap/grid.h"

/* The onset is unexpected if it would take so many more or fewer particles, and more than their
 * stated uncertainty allows, and if small errors of the electrodes could not explain it either. */
#define UNEXPECTED_FACTOR 1.4
#define UNEXPECTED_SIGMAS 3.0
#define ELECTRODE_SHARE 0.01 /* Of the ramp from the deepest well to none. */
#define UNEXPECTED_WIDTHS 4.0

#define LATE_START_WIDTHS                                                                          \
    3.0 /* Farther past the onset, the well could not have held the plasma.                        \
         */

/* Straight between the four solutions around the plasma, in both logarithms. */
static void find_weights(const struct trap_table *table, double temperature_K,
                         double weights[TABLE_SOLUTIONS])
{
    const double *nodes_K = table->temperatures_K, *particles = table->node_particles;
    const size_t below = (size_t)place_among(nodes_K, TABLE_TEMPERATURES, temperature_K);
    const double warm =
        log(temperature_K / nodes_K[below]) / log(nodes_K[below + 1] / nodes_K[below]);
    const double many = log(table->particles / particles[0]) / log(particles[1] / particles[0]);
    for (size_t i = 0; i < TABLE_SOLUTIONS; i++) {
        const size_t k = i % TABLE_TEMPERATURES;
        weights[i] = (k == below       ? 1 - warm
                      : k == below + 1 ? warm
                                       : 0) *
                     (i < TABLE_TEMPERATURES ? 1 - many : many);
    }
}

static void add_earlier_temperatures(const struct tpar_setup *options, double width_V,
                                     struct fit_result *result)
{
    const struct trap_table *table = options->table;
    struct trap trap;
    struct solution solutions[TABLE_SOLUTIONS];
    double weights[TABLE_SOLUTIONS], collisionless = 1, collisional = 1;
    setup_trap(options, &trap);
    nodes_fetch(options->curves, &trap, table, solutions);
    find_weights(table, result->temperature.value_K, weights);

    /* From the onset that was seen, so that an offset of the monitor drops out. */
    result->initial_voltage_V = options->initial_voltage_V;
    const double back_V = table->ramp_sign * (options->initial_voltage_V - result->onset_V);
    if (back_V < -LATE_START_WIDTHS * width_V)
        return;
    for (size_t i = 0; i < TABLE_SOLUTIONS; i++) {
        struct earlier_state state;
        if (weights[i] == 0)
            continue;
        if (!solution_earlier_state(&solutions[i], back_V, &state))
            return;
        collisionless *= pow(state.collisionless_ratio, weights[i]);
        collisional *= pow(state.collisional_ratio, weights[i]);
    }
    result->collisionless = temperature_scaled(result->temperature, collisionless);
    result->collisional = temperature_scaled(result->temperature, collisional);
}

static double onset_leeway_V(const struct tpar_setup *options, const struct well *well,
                             double width_V, double onset_V)
{
    const struct trap_table *table = options->table;
    const double by_particles_V = fabs(table->by_particles[1].of[ONSET_V]);
    const double stated_V = hypot(hypot(by_particles_V * options->particles_uncertainty,
                                        table->by_radius.of[ONSET_V] * options->radius_uncertainty),
                                  onset_V * options->gain_uncertainty);
    return fmax(fmax(by_particles_V * log(UNEXPECTED_FACTOR), UNEXPECTED_SIGMAS * stated_V),
                fmax(ELECTRODE_SHARE * fabs(well->deepest_V - well->emptiest_V),
                     UNEXPECTED_WIDTHS * width_V));
}

void trap_result_add_plasma(const struct tpar_setup *options, const struct well *well,
                            struct fit_result *result)
{
    const struct trap_table *table = options->table;
    const double width_V = table_width_V(table, result->temperature.value_K);
    double traits[SCALAR_TRAITS], slopes[SCALAR_TRAITS];
    table_traits(table, width_V, SCALAR_TRAITS, traits, slopes);
    result->length_m = exp(traits[LOG_LENGTH_M]);
    result->density_per_m3 = exp(traits[LOG_DENSITY_PER_M3]);
    result->rms_radius_m = exp(traits[LOG_RMS_RADIUS_M]);
    result->expected_onset_V = table->ramp_sign * traits[ONSET_V];
    for (size_t i = 0; i < 2; i++) {
        result->curve_temperatures_K[i] = table->temperatures_K[i * (TABLE_TEMPERATURES - 1)];
        result->curve_particles[i] = table->node_particles[i];
    }
    if (fabs(result->onset_V - result->expected_onset_V) >
        onset_leeway_V(options, well, width_V, traits[ONSET_V]))
        result->warnings |= WARNING(TPAR_ONSET_UNEXPECTED);
    if (options->has_initial_voltage)
        add_earlier_temperatures(options, width_V, result);
}

void trap_result_sketch(const struct trap_table *table,
                        const struct solution solutions[TABLE_SOLUTIONS], double temperature_K,
                        struct sketch *sketch)
{
    double weights[TABLE_SOLUTIONS];
    find_weights(table, temperature_K, weights);
    *sketch = (struct sketch){0};
    for (size_t i = 0; i < TABLE_SOLUTIONS; i++)
        for (size_t k = 0; k < SKETCH_POINTS; k++) {
            const struct sketch *each = &solutions[i].sketch;
            sketch->z_m[k] += weights[i] * each->z_m[k];
            sketch->vacuum_V[k] += weights[i] * each->vacuum_V[k];
            sketch->total_V[k] += weights[i] * each->total_V[k];
            sketch->radius_m[k] += weights[i] * each->radius_m[k];
        }
}
