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

#define LEAST_SCATTER_SHARE 0.6 /* Of what the clusters should give. */

/* The bend is fitted in units so much larger, or a cluster might pass for a burst or the plasma. */
#define COARSE_UNITS 4.0

/* It is followed for about so many counts, within these shares of a Debye cylinder. */
#define BEND_COUNTS 1500.0
#define LEAST_BEND_SHARE 1.0
#define MOST_BEND_SHARE 2.5

/* Scatter is measured between stretches of so many counts. */
static const double stretch_counts[] = {2, 8, 32, 128};

#define STRETCHES (sizeof stretch_counts / sizeof *stretch_counts)

struct scatter {
    double squares, pairs; /* Equal for Poisson's counts. */
};

/* Of the differences between neighbours, in which a curve that is wrong but smooth hardly shows. */
static struct scatter find_scatter(const struct bins *bins, const struct expectation *expected,
                                   double counts)
{
    struct scatter scatter = {0};
    double mean = 0, seen = 0, before = NAN;
    for (size_t i = 1; i < bins->count; i++) {
        mean += bins->live[i] * (expected->signal[i] + expected->background[i]);
        seen += bins->counts[i];
        if (mean < counts)
            continue;
        const double residual = (seen - mean) / sqrt(mean);
        scatter.squares += isnan(before) ? 0 : pow(residual - before, 2) / 2;
        scatter.pairs += !isnan(before);
        before = residual;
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
    if (measurement->survey.clusters.are_suspected || visible_share(task, window) < 0.5 ||
        (window_net_counts(task, window) < FEW_COUNTS && task->counting.bursts.count > 0))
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

/* Over Poisson's, at whichever scale shows most; `unit` is the least that is worth looking at. */
static double largest_scatter(const struct window *window, double unit)
{
    struct expectation expected;
    expect_counts(&window->shape, &window->bins, &expected);
    double largest = 0;
    for (size_t i = 0; i < STRETCHES; i++) {
        const struct scatter scatter =
            find_scatter(&window->bins, &expected, unit * stretch_counts[i]);
        largest = fmax(largest, scatter.squares / (scatter.pairs + 1));
    }
    return largest;
}

static struct task coarsened(struct task task)
{
    task.counting.excess_variance = COARSE_UNITS * counting_unit(&task.counting) - 1;
    task.model.amplitude_per_V /= COARSE_UNITS;
    task.background /= COARSE_UNITS;
    task.counts = 0;
    return task;
}

enum surplus hidden_clusters_find(enum tpar_status status, struct measurement *measurement)
{
    if (status == TPAR_NO_SIGNAL || (status == TPAR_OK && !is_suspect(measurement)))
        return SURPLUS_NONE;
    const struct task stated = coarsened(measurement->task);
    struct task free_task = stated;
    free_task.model.amplitude_per_V = 0;
    const double cylinder =
        status == TPAR_OK ? measurement->window.fit.parameters.cylinder_counts : 0;
    free_task.share = fmin(fmax(BEND_COUNTS / cylinder, LEAST_BEND_SHARE), MOST_BEND_SHARE);
    struct measurement other = {0};
    if (locate_plasma(free_task, MEASURE_LIVE, &other) != TPAR_OK)
        return SURPLUS_NONE;

    const struct window *bend = &other.pilot;
    const struct parameters *fitted = &bend->fit.parameters;
    const double more =
        fitted->cylinder_counts / model_cylinder_counts(&stated.model, fitted->thermal_V);
    struct fit held = bend->fit;
    const struct problem problem = window_problem(&stated, bend);
    if (!(more > 1))
        return SURPLUS_NONE;
    if (!optimise(&problem, &held))
        optimise_begin(&problem, &held);

    /* Variances are in the units of the coarse fit. */
    struct clusters *clusters = &measurement->survey.clusters;
    const double unit = counting_unit(&stated.counting), size = more * clusters->size;
    const double variance = fmax(clusters_usual_variance(size), more * clusters->variance) / unit;
    const double chi_squared =
        2 * (held.cost.value - bend->fit.cost.value) / variance / window_leniency(&stated, bend);
    if (!(chi_squared > AMPLITUDE_CHI_SQUARED))
        return SURPLUS_NONE;
    const double regular = BEND_REGULARITY * more * stated.efficiency / COARSE_UNITS;
    const double visible = visible_share(&stated, bend);
    const double scatter = visible * (variance - regular) + (1 - visible) / unit;
    if (largest_scatter(bend, variance) < LEAST_SCATTER_SHARE * scatter)
        return chi_squared > FALSE_ALARM_CHI_SQUARED ? SURPLUS_UNEXPLAINED : SURPLUS_NONE;
    *clusters =
        (struct clusters){size, log(more) / sqrt(chi_squared), variance * unit, clusters->span};
    return SURPLUS_OF_CLUSTERS;
}
