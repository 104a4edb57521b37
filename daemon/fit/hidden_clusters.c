#include "daemon/fit/hidden_clusters.h"

#include <math.h>

#include "daemon/fit/checks.h"
#include "daemon/fit/detector/detected.h"
#include "daemon/fit/goodness.h"
#include "daemon/fit/kernels.h"

/* Neither need be strong, as both are asked for. */
#define SCATTER_CHANCE 0.05
#define AMPLITUDE_CHI_SQUARED 4.0

/* The variance that the escapes' regularity takes from each count: in a window, and past it. */
#define WINDOW_REGULARITY 0.4
#define BEND_REGULARITY 0.7

#define LEAST_SCATTER_SHARE 0.6     /* Of what the clusters should give. */
#define SCATTER_GAIN 0.5            /* In log likelihood, over the scatter without them. */
#define INDEPENDENT_PAIRS (2.0 / 3) /* Neighbouring differences share a stretch. */
#define LEAST_VISIBLE_SHARE 0.5     /* With less, the amplitude must decide alone. */

/* The bend is fitted in units so much larger, or a cluster might pass for a burst or the plasma. */
#define COARSE_UNITS 4.0

/* It is followed for about so many counts, within these shares of a Debye cylinder. */
#define BEND_COUNTS 1500.0
#define LEAST_BEND_SHARE 1.0
#define MOST_BEND_SHARE 2.5
#define SEEN_BEND_SHARE 0.6 /* With less, a hot tail passes for a larger amplitude. */

/* Scatter is measured between stretches of so many counts. */
static const double stretch_counts[] = {2, 8, 32, 128};

#define STRETCHES (sizeof stretch_counts / sizeof *stretch_counts)

struct scatter {
    double squares, pairs; /* Equal for Poisson's counts. */
};

/* Of the differences between neighbours, in which a curve that is wrong but smooth hardly shows.
 * The first stretch is left out, as it takes in all of a hot tail or of early strays. */
static struct scatter find_scatter(const struct bins *bins, const struct expectation *expected,
                                   double counts)
{
    struct scatter scatter = {0};
    double mean = 0, seen = 0, before = NAN;
    bool is_first = true;
    for (size_t i = 1; i < bins->count; i++) {
        mean += bins->live[i] * (expected->signal[i] + expected->background[i]);
        seen += bins->counts[i];
        if (mean < counts)
            continue;
        const double residual = (seen - mean) / sqrt(mean);
        scatter.squares += isnan(before) ? 0 : pow(residual - before, 2) / 2;
        scatter.pairs += !isnan(before);
        before = is_first ? NAN : residual;
        is_first = false;
        mean = seen = 0;
    }
    return scatter;
}

/* Of the clusters' scatter. A stated tail hides it, as it does the escapes' regularity. */
static double visible_share(const struct task *task, const struct window *window)
{
    return task->model.response.decay_V > 0
               ? detected_regularity(&task->model, &window->fit.parameters)
               : 1;
}

static bool is_suspect(const struct measurement *measurement)
{
    const struct task *task = &measurement->task;
    const struct window *window = &measurement->window;
    const double later_counts =
        counting_counts(&task->counting, window->start, record_end(task->counting.record));
    if (later_counts < SEEN_BEND_SHARE * window->fit.parameters.cylinder_counts)
        return false;
    if (measurement->survey.clusters.are_suspected ||
        visible_share(task, window) < LEAST_VISIBLE_SHARE ||
        window_net_counts(task, window) < FEW_COUNTS)
        return true;
    struct expectation expected;
    expect_counts(&window->shape, &window->bins, &expected);
    for (size_t i = 0; i < STRETCHES; i++) {
        const struct scatter scatter = find_scatter(&window->bins, &expected, stretch_counts[i]);
        const double statistic = scatter.squares / (1 - WINDOW_REGULARITY * task->efficiency);
        if (statistic > scatter.pairs &&
            chi_squared_tail(statistic, scatter.pairs) < SCATTER_CHANCE)
            return true;
    }
    return false;
}

/* Variances over Poisson's, in the units of a fit. */
struct readings {
    double with_clusters, without;
    double least_gain; /* Of the first, in log likelihood. */
};

/* At any scale; `unit` is the least that is worth looking at. */
static bool scatters_as_clusters(const struct window *window, double unit, struct readings readings)
{
    struct expectation expected;
    expect_counts(&window->shape, &window->bins, &expected);
    const double with = readings.with_clusters, without = readings.without;
    for (size_t i = 0; i < STRETCHES; i++) {
        const struct scatter scatter =
            find_scatter(&window->bins, &expected, unit * stretch_counts[i]);
        const double gain =
            INDEPENDENT_PAIRS / 2 *
            (scatter.pairs * log(without / with) + scatter.squares * (1 / without - 1 / with));
        if (scatter.squares > LEAST_SCATTER_SHARE * with * (scatter.pairs + 1) &&
            gain > readings.least_gain)
            return true;
    }
    return false;
}

static struct task coarsened(struct task task)
{
    task.counting.excess_variance = COARSE_UNITS * counting_unit(&task.counting) - 1;
    task.model.amplitude_per_V /= COARSE_UNITS;
    task.background /= COARSE_UNITS;
    task.counts = 0;
    task.stated = (struct stated_window){0};
    return task;
}

enum surplus hidden_clusters_find(enum tpar_status status, const struct measurement *measurement,
                                  struct clusters *found)
{
    if (status == TPAR_NO_SIGNAL || (status == TPAR_OK && !is_suspect(measurement)))
        return SURPLUS_NONE;
    const struct task stated = coarsened(measurement->task);
    struct task free_task = stated;
    free_task.model.amplitude_per_V = 0;
    const double cylinder =
        status == TPAR_OK ? measurement->window.fit.parameters.cylinder_counts : 0;
    free_task.share = fmin(fmax(BEND_COUNTS / cylinder, LEAST_BEND_SHARE), MOST_BEND_SHARE);
    struct measurement other;
    locate_start_cold(&other);
    if (locate_plasma(free_task, MEASURE_LIVE, &other) != TPAR_OK)
        return SURPLUS_NONE;

    const struct window *bend = &other.pilot;
    const struct parameters *fitted = &bend->fit.parameters;
    const double more =
        fitted->cylinder_counts / model_cylinder_counts(&stated.model, fitted->thermal_V);
    struct fit held = bend->fit;
    const struct problem problem = window_problem(&stated, bend);
    if (!(more > 1) ||
        window_net_counts(&free_task, bend) < SEEN_BEND_SHARE * fitted->cylinder_counts)
        return SURPLUS_NONE;
    if (!optimise(&problem, &held))
        optimise_begin(&problem, &held);

    /* Variances are in the units of the coarse fit. */
    const struct clusters *clusters = &measurement->survey.clusters;
    const double unit = counting_unit(&stated.counting), size = more * clusters->size;
    const double variance = fmax(clusters_usual_variance(size), more * clusters->variance) / unit;
    const double chi_squared =
        2 * (held.cost.value - bend->fit.cost.value) / variance / window_leniency(&stated, bend);
    if (!(chi_squared > AMPLITUDE_CHI_SQUARED))
        return SURPLUS_NONE;
    const double regular = BEND_REGULARITY * stated.efficiency / COARSE_UNITS;
    const double visible = visible_share(&stated, bend);
    const struct readings readings = {visible * (variance - more * regular) + (1 - visible) / unit,
                                      visible * (clusters->variance / unit - regular) +
                                          (1 - visible) / unit,
                                      visible < LEAST_VISIBLE_SHARE ? -INFINITY : SCATTER_GAIN};
    if (!scatters_as_clusters(bend, variance, readings))
        return chi_squared > FALSE_ALARM_CHI_SQUARED ? SURPLUS_UNEXPLAINED : SURPLUS_NONE;
    *found =
        (struct clusters){size, log(more) / sqrt(chi_squared), variance * unit, clusters->span};
    return SURPLUS_OF_CLUSTERS;
}
