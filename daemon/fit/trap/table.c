#include "daemon/fit/trap/table.h"

#include <math.h>

/* Shares of the reach, and the u that Beck's curve has at the like share of a Debye cylinder. */
#define TAIL_REACH_SHARE (1 / 700.0)
#define TAIL_U 5.1
#define BEND_REACH_SHARE (1 / 14.0)
#define BEND_U 0.7

static double ramp_sign(const struct solution *solution)
{
    return solution->points[0].ramp_V > solution->points[1].ramp_V ? 1 : -1;
}

static void find_traits(const struct solution *solution, struct traits *traits)
{
    const double reach = solution_reach(solution), sign = ramp_sign(solution);
    const double cylinder = tpar_debye_cylinder_count(solution->temperature_K, solution->length_m);
    const struct escape_point bend = solution_point(solution, BEND_REACH_SHARE * reach);
    const double width_V =
        sign * (solution_point(solution, TAIL_REACH_SHARE * reach).ramp_V - bend.ramp_V) /
        (TAIL_U - BEND_U);
    const double centre_V = sign * bend.ramp_V - BEND_U * width_V;
    double *of = traits->of;
    of[LOG_WIDTH_V] = log(width_V);
    of[LOG_TEMPERATURE_K] = log(solution->temperature_K);
    of[LOG_LENGTH_M] = log(solution->length_m);
    of[LOG_DENSITY_PER_M3] = log(solution->peak_density_per_m3);
    of[LOG_RMS_RADIUS_M] = log(solution->rms_radius_m);
    of[LOG_REACH_G] = log(reach / (2 * cylinder));
    of[FEEDBACK_KT] = 2 * cylinder * bend.feedback_V / width_V;
    of[ONSET_V] = sign * solution->points[0].ramp_V;
    of[ONSET_U] = (of[ONSET_V] - centre_V) / width_V;
    for (int node = 0; node < CURVE_NODES; node++) {
        const struct escape_point point =
            solution_point(solution, reach * exp(table_log_share(node)));
        of[NODE_U + node] = (sign * point.ramp_V - centre_V) / width_V;
        of[NODE_E_FOLD + node] = point.e_fold_V / width_V;
    }
}

static void add_scaled(struct traits *sum, double factor, const struct traits *term)
{
    for (size_t i = 0; i < TRAITS; i++)
        sum->of[i] += factor * term->of[i];
}

/* `to` may be `slope`. */
static void find_slope(const struct traits *from, const struct traits *to, double step,
                       struct traits *slope)
{
    for (size_t i = 0; i < TRAITS; i++)
        slope->of[i] = (to->of[i] - from->of[i]) * (1 / step);
}

static void find_differences(struct trap_table *table)
{
    struct traits *differences = table->differences;
    for (size_t k = 0; k < TABLE_TEMPERATURES; k++)
        differences[k] = table->nodes[k];
    for (size_t order = 1; order < TABLE_TEMPERATURES; order++)
        for (size_t k = TABLE_TEMPERATURES - 1; k >= order; k--)
            find_slope(&differences[k - 1], &differences[k],
                       table->nodes[k].of[LOG_WIDTH_V] - table->nodes[k - order].of[LOG_WIDTH_V],
                       &differences[k]);
}

void table_build(const struct solution solutions[TABLE_SOLUTIONS], double particles,
                 struct trap_table *table)
{
    const struct solution *upper = solutions + TABLE_TEMPERATURES;
    *table = (struct trap_table){.node_particles = {solutions->particles, upper->particles},
                                 .particles = particles,
                                 .ramp_sign = ramp_sign(solutions),
                                 .solved_share = INFINITY};
    for (const struct solution *each = solutions; each < solutions + TABLE_SOLUTIONS; each++)
        table->solved_share =
            fmin(table->solved_share,
                 each->points[each->point_count - 1].escaped / solution_reach(each));
    for (size_t k = 0; k < TABLE_TEMPERATURES; k++) {
        struct traits *node = &table->nodes[k], *by_particles = &table->by_particles[k];
        table->temperatures_K[k] = solutions[k].temperature_K;
        find_traits(&solutions[k], node);
        find_traits(&upper[k], by_particles);
        find_slope(node, by_particles, log(upper->particles / solutions->particles), by_particles);
        add_scaled(node, log(particles / solutions->particles), by_particles);

        /* The plasma's potential, and so the onset, is more nearly straight in the number itself.
         */
        const double from_V = solutions[k].points[0].ramp_V,
                     rise_V = upper[k].points[0].ramp_V - from_V;
        node->of[ONSET_V] =
            table->ramp_sign * (from_V + rise_V * (particles - solutions->particles) /
                                             (upper->particles - solutions->particles));
    }
    find_differences(table);
}

void table_add_radius(const struct solution *stated, const struct solution *other,
                      struct trap_table *table)
{
    struct traits from;
    find_traits(stated, &from);
    find_traits(other, &table->by_radius);
    find_slope(&from, &table->by_radius, log(other->rms_radius_m / stated->rms_radius_m),
               &table->by_radius);
    table->has_radius = true;
}

void table_vary(const struct trap_table *table, double particles_factor, double radius_factor,
                struct trap_table *varied)
{
    *varied = *table;
    varied->particles *= particles_factor;
    for (size_t k = 0; k < TABLE_TEMPERATURES; k++) {
        add_scaled(&varied->nodes[k], log(particles_factor), &table->by_particles[k]);
        add_scaled(&varied->nodes[k], log(radius_factor), &table->by_radius);
    }
    find_differences(varied);
}

void table_traits(const struct trap_table *table, double width_V, size_t count,
                  double *restrict traits, double *restrict slopes)
{
    const struct traits *nodes = table->nodes, *terms = table->differences;
    const double wanted = log(width_V);
    const double x = fmin(fmax(wanted, nodes[0].of[LOG_WIDTH_V]), nodes[3].of[LOG_WIDTH_V]);
    const double a = x - nodes[0].of[LOG_WIDTH_V], b = x - nodes[1].of[LOG_WIDTH_V];
    const double c = x - nodes[2].of[LOG_WIDTH_V], moves = x == wanted;
#pragma omp simd
    for (size_t i = 0; i < count; i++) {
        const double inner = terms[2].of[i] + c * terms[3].of[i];
        const double outer = terms[1].of[i] + b * inner;
        traits[i] = terms[0].of[i] + a * outer;
        slopes[i] = moves * (outer + a * (inner + b * terms[3].of[i]));
    }
    if (x != wanted) {
        traits[LOG_TEMPERATURE_K] += wanted - x;
        slopes[LOG_TEMPERATURE_K] = 1;
    }
}

double table_width_V(const struct trap_table *table, double temperature_K)
{
    double width_V = exp(table->nodes[1].of[LOG_WIDTH_V]);
    for (int i = 0; i < 6; i++) {
        double traits[SCALAR_TRAITS], slopes[SCALAR_TRAITS];
        table_traits(table, width_V, SCALAR_TRAITS, traits, slopes);
        width_V *=
            exp((log(temperature_K) - traits[LOG_TEMPERATURE_K]) / slopes[LOG_TEMPERATURE_K]);
    }
    return width_V;
}
