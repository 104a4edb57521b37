#include "daemon/fit/detector/detected.h"

#include <assert.h>
#include <math.h>

#include "daemon/fit/constants.h"
#include "daemon/fit/kernels.h"

/* A shorter bounce, in kT/q, moves the temperature by under 0.1%, and is not worth its cost. */
#define SHORTEST_BOUNCE 0.15

/* Below the temperature at which a bounce takes so many kT/q, it is held. It would otherwise widen
 * the rise faster than the cold narrows it, and two temperatures would fit every shot. */
#define LONGEST_BOUNCE 5.0
#define KNEE_POWER 24.0

#define DECAY_REACH 8.0  /* In decay times. What came before has all but died away. */
#define DEEPEST_SAG 5.0  /* In e-folds of gain. Beyond, the curve is too flat to invert. */
#define REGULAR_SPAN 0.2 /* In kT/q: that of the groups in which counts are tested. */
#define LOG_THERMAL_STEP 1e-4

/* G, and its derivatives by u and by ln(kT) at a fixed voltage. A delay acts on all three alike. */
struct level {
    double g, by_u, by_thermal;
};

static struct level mixed(double weight, struct level level, double other_weight,
                          struct level other)
{
    return (struct level){weight * level.g + other_weight * other.g,
                          weight * level.by_u + other_weight * other.by_u,
                          weight * level.by_thermal + other_weight * other.by_thermal};
}

/* Node j ends segment j and begins the next. */
static double node_u(const struct curve *curve, size_t node)
{
    return curve->origin_u[node + 1];
}

static struct level level_at(const struct curve *curve, size_t segment, double u)
{
    const double t = u - curve->origin_u[segment], c3_t = curve->cubic[3][segment] * t;
    const double second = curve->cubic[2][segment] + c3_t;
    const double first = curve->cubic[1][segment] + t * second;
    const double g = exp(fmax(curve->cubic[0][segment] + t * first, CURVE_LOWEST_LOG_G));
    const double by_u = g * (first + t * (second + c3_t));
    const double by_thermal = curve->by_thermal[0][segment] + t * curve->by_thermal[1][segment];
    return (struct level){g, by_u,
                          g * by_thermal + by_u * (g * curve->space_charge_by_thermal - u)};
}

/* The integral of the levels above u, each faded by exp(-rate distance), given the same at every
 * node above. Within a segment it is Gauss-Legendre's, with the weights' sum made exact. */
static struct level integral_at(const struct curve *curve, const struct level *at_nodes,
                                size_t segment, double u, double rate)
{
    if (segment == 0) {
        const struct level tail = level_at(curve, 0, u);
        const double reach = 1 / (rate - curve->cubic[1][0]);
        return (struct level){reach * tail.g, reach * tail.by_u,
                              reach * (tail.by_thermal - reach * tail.by_u)};
    }
    static const double places[] = {0.0694318442, 0.3300094782, 0.6699905218, 0.9305681558};
    static const double weights[] = {0.1739274226, 0.3260725774, 0.3260725774, 0.1739274226};
    const double span = curve->origin_u[segment] - u, reach = fmin(span, DECAY_REACH / rate);
    struct level sum = {0};
    double total = 0;
    for (size_t i = 0; i < sizeof places / sizeof *places; i++) {
        const double weight = weights[i] * (rate > 0 ? exp(-rate * reach * places[i]) : 1);
        sum = mixed(1, sum, weight, level_at(curve, segment, u + reach * places[i]));
        total += weight;
    }
    const double lost = -expm1(-rate * span);
    return mixed((rate > 0 ? lost / rate : span) / total, sum, 1 - lost, at_nodes[segment - 1]);
}

static void integrate(const struct curve *curve, double rate, struct level *at_nodes)
{
    for (size_t node = 0; node + 1 < curve->segment_count; node++)
        at_nodes[node] = integral_at(curve, at_nodes, node, node_u(curve, node), rate);
}

/* Gives the first `count` nodes new levels. A window may still end where it could before. */
static void replace(struct curve *curve, const struct level *levels, size_t count)
{
    assert(count >= 2);
    const double lowest_u = curve_u(curve, curve->most_g / 2);
    struct curve_nodes nodes = {.count = count};
    for (size_t i = 0; i < CURVE_NODES; i++) {
        const size_t node = i < count ? i : count - 1;
        nodes.u[i] = node_u(curve, node) - (double)(i - node);
        nodes.log_g[i] = log(levels[node].g);
        nodes.slope[i] = levels[node].by_u / levels[node].g;
        nodes.by_thermal[i] =
            levels[node].by_thermal / levels[node].g + nodes.u[i] * nodes.slope[i];
    }
    best_kernels()->join_nodes(&nodes, curve);
    curve->space_charge_by_thermal = 0;
    curve->most_g = fmin(curve->most_g, 2 * curve_g(curve, lowest_u));
}

static double bounce_V(const struct model *model, double thermal_V)
{
    const struct response *response = &model->response;
    double whole_V = response->bounce_V;
    if (response->unit_bounce_V > 0) {
        const struct scale scale = model_scale(model, thermal_V);
        const double stretch = scale.amplitude_V / (scale.temperature_K * VOLTS_PER_KELVIN);
        whole_V =
            response->unit_bounce_V * response->length_m * stretch / sqrt(scale.temperature_K);
        const double longest_V = cbrt(LONGEST_BOUNCE * thermal_V * whole_V * whole_V);
        whole_V /= pow(1 + pow(whole_V / longest_V, KNEE_POWER), 1 / KNEE_POWER);
    }
    /* It fades in, as a jump would trip the optimiser. */
    const double shortest_V = SHORTEST_BOUNCE * thermal_V;
    return whole_V > 1.0001 * shortest_V ? whole_V * (1 - pow(shortest_V / whole_V, 4)) : 0;
}

static void wait_for_bounce(const struct model *model, double thermal_V, struct curve *curve)
{
    const double width_V = bounce_V(model, thermal_V), width = width_V / thermal_V;
    if (width == 0)
        return;
    const double width_by_thermal =
        (bounce_V(model, thermal_V * exp(LOG_THERMAL_STEP)) / width_V - 1) / LOG_THERMAL_STEP;
    struct level above[CURVE_NODES], levels[CURVE_NODES];
    integrate(curve, 0, above);
    const size_t count = curve->segment_count - 1;
    for (size_t node = 0, segment = 0; node < count; node++) {
        const double u = node_u(curve, node) + width;
        while (u < node_u(curve, segment))
            segment++;
        struct level *level = &levels[node];
        *level =
            mixed(1 / width, above[node], -1 / width, integral_at(curve, above, segment, u, 0));
        level->by_thermal += width_by_thermal * (level_at(curve, segment, u).g - level->g);
    }
    replace(curve, levels, count);
}

/* Each particle takes a share of the charge that is left in the plate, which has no time to refill.
 */
static void sag(const struct model *model, double thermal_V, struct curve *curve)
{
    const struct response *response = &model->response;
    const struct scale scale = model_scale(model, thermal_V);
    const double e_fold_g =
        response->halving_particles / M_LN2 /
        (2 * tpar_debye_cylinder_count(scale.amplitude_V / VOLTS_PER_KELVIN, response->length_m));
    struct level levels[CURVE_NODES];
    size_t count = 0;
    for (; count + 1 < curve->segment_count; count++) {
        const struct level level = level_at(curve, count, node_u(curve, count));
        if (level.g > DEEPEST_SAG * e_fold_g && count > 1)
            break;
        const double lost = -expm1(-fmin(level.g / e_fold_g, DEEPEST_SAG)), g = e_fold_g * lost;
        levels[count] = (struct level){g, (1 - lost) * level.by_u,
                                       (1 - lost) * level.by_thermal -
                                           scale.amplitude_by_thermal * (g - (1 - lost) * level.g)};
    }
    replace(curve, levels, count);
}

static void decay(double rate, struct curve *curve)
{
    struct level levels[CURVE_NODES];
    integrate(curve, rate, levels);
    const size_t count = curve->segment_count - 1;
    for (size_t node = 0; node < count; node++)
        levels[node] = mixed(rate, levels[node], 0, levels[node]);
    replace(curve, levels, count);
}

void detected_curve(const struct model *model, const struct parameters *at, struct curve *curve)
{
    wait_for_bounce(model, at->thermal_V, curve);
    if (model->response.halving_particles > 0)
        sag(model, at->thermal_V, curve);
    if (model->response.decay_V > 0)
        decay(at->thermal_V / model->response.decay_V, curve);
}

double detected_regularity(const struct model *model, const struct parameters *at)
{
    const double blur_V = bounce_V(model, at->thermal_V) + 2 * model->response.decay_V;
    return 1 / (1 + blur_V / (REGULAR_SPAN * at->thermal_V));
}
