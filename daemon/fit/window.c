#include "daemon/fit/window.h"

#include <math.h>

#define NEGLIGIBLE_COUNTS 1e-4

#define BACKGROUND_SPAN_KT 1000 /* Farther off, the background may have been another. */

/* Above a whole list's first count the curve holds one count on average, and this many with a
 * chance of e^-10. */
#define MOST_COUNTS_ABOVE_LIST 10

enum {
    MAX_ROUNDS = 20,
    STRICT_ROUNDS = 6
};

bool task_states_background(const struct task *task)
{
    return task->background_mode == TPAR_BACKGROUND_PER_VOLT ||
           task->background_mode == TPAR_BACKGROUND_PER_SECOND;
}

struct problem window_problem(const struct task *task, const struct window *window)
{
    return (struct problem){&task->model, &window->bins, window->free_background};
}

static double net_between(const struct task *task, const struct window *window, struct cut from,
                          struct cut to)
{
    return to.counts - from.counts -
           window->fit.parameters.background * cut_exposure(from, to, task->counting.by_time);
}

double window_net_counts(const struct task *task, const struct window *window)
{
    return net_between(task, window, window->start, window->bins.last) / window->noise.per_signal;
}

struct cut window_end(const struct task *task, const struct shape *shape, struct window *window)
{
    const struct tpar_record *record = task->counting.record;
    if (task->counts > 0) {
        const double counts = task->counts * window->noise.per_signal;
        const struct onset start = {window->start, window->fit.parameters.background};
        const struct cut end = onset_cut_after(record, task->counting.by_time, &start, counts);
        window->incomplete = net_between(task, window, window->start, end) < counts - 0.5;
        return end;
    }

    const double end_V = shape_barrier_at_share_V(shape, task->share);
    const struct cut end = record_cut_at_barrier(record, end_V, 0);
    /* A list that was cut at the true window falls a little short of the fitted one. */
    const double wanted = shape_counts_above(shape, end_V);
    window->incomplete =
        end.barrier_V > end_V && shape_counts_above(shape, end.barrier_V) < 0.75 * wanted;
    if (end.mark >= window->onset.mark + 3 &&
        net_between(task, window, window->start, end) >= FEWEST_COUNTS)
        return end;
    const struct onset onset = {window->onset, window->fit.parameters.background};
    const struct cut least = onset_reach(record, task->counting.by_time, &onset, FEWEST_COUNTS - 1);
    return least.barrier_V < end.barrier_V ? least : end;
}

static void begin_bins(const struct task *task, double start_V, double thermal_V,
                       struct window *window)
{
    const struct tpar_record *record = task->counting.record;
    const double first_V = start_V + BACKGROUND_SPAN_KT * thermal_V;
    struct cut first = record_cut_at_barrier(record, first_V, 0);
    if (first.barrier_V <= start_V && first.mark > 0) /* The mark lay among thinned counts. */
        first = record_cut_at_mark(record, first.mark - 1);
    window->start = record_cut_at_barrier(record, start_V, first.mark);
    bins_begin(&window->bins, first);
    bins_add(&window->bins, &task->counting, window->start);
}

/* Decides on the background once the bins are begun. `suspected` says that it showed in the last
 * fit, which is all there is to go by when the record has no stretch before the start. */
static void choose_background(const struct task *task, bool suspected, struct window *window)
{
    const struct bins *bins = &window->bins;
    const double counts_before = bins->count > 0 ? bins->counts[0] : 0;
    double *background = &window->fit.parameters.background;
    window->free_background =
        task->background_mode == TPAR_BACKGROUND_FITTED ||
        (task->background_mode == TPAR_BACKGROUND_AUTO && (counts_before > 0 || suspected));
    if (task_states_background(task))
        *background = task->background;
    else if (counts_before > 0 && bins->exposure[0] > 0 &&
             (!window->free_background || counts_before >= 20))
        *background = counts_before / (bins->exposure[0] * fmax(bins->live[0], 0.01));
    else if (!window->free_background)
        *background = 0;
}

static bool has_enough_bins(const struct task *task, const struct window *window)
{
    const struct problem problem = window_problem(task, window);
    return window->bins.count >= (size_t)__builtin_popcount(problem_free_variables(&problem));
}

static bool background_shows(const struct task *task, const struct window *window)
{
    const struct problem problem = window_problem(task, window);
    return window->free_background &&
           window->fit.parameters.background >
               4 * fit_standard_error(&problem, &window->fit, BACKGROUND);
}

/* What window_rebin would decide from the fit that the window holds. */
struct plan {
    double start_V;
    bool suspects_background, list_is_whole;
};

static struct plan make_plan(const struct task *task, const struct shape *shape,
                             const struct window *window)
{
    const struct tpar_record *record = task->counting.record;
    double start_V = shape_barrier_at_counts_V(shape, NEGLIGIBLE_COUNTS * window->noise.per_signal);
    /* An early first count in a list would otherwise pass for a dense background, and lower the
     * temperature until it did lie before the start. */
    if (record->is_list && record->barrier_V[0] < start_V + 4 * shape->parameters.thermal_V)
        start_V = fmax(start_V, record->barrier_V[0] + shape->parameters.thermal_V);
    return (struct plan){
        start_V,
        background_shows(task, window),
        record->is_list && shape_counts_above(shape, record->barrier_V[0]) < MOST_COUNTS_ABOVE_LIST,
    };
}

static bool rebin(const struct task *task, struct plan plan, struct cut end, struct window *window)
{
    struct bins *bins = &window->bins;
    const double thermal_V = window->fit.parameters.thermal_V;
    begin_bins(task, plan.start_V, thermal_V, window);
    choose_background(task, plan.suspects_background, window);
    window->reaches_above_list = plan.list_is_whole && bins->count == 0 && !window->free_background;
    if (window->reaches_above_list) {
        window->start.barrier_V = plan.start_V;
        bins_begin(bins, window->start);
    }
    bins_fill(bins, &task->counting, end, bins_width_V(bins, end, thermal_V));
    return has_enough_bins(task, window);
}

bool window_bin_roughly(const struct task *task, const struct onset *onset, struct cut end,
                        struct window *window)
{
    const double span_V = onset->cut.barrier_V - end.barrier_V;
    window->fit.parameters.background = onset->background;
    window->noise = CHARGE_NOISE_POISSON;
    window->reaches_above_list = false;
    begin_bins(task, onset->cut.barrier_V + 3 * span_V, span_V / 4, window);
    choose_background(task, onset->cut.counts > 1, window);
    bins_fill(&window->bins, &task->counting, end,
              span_V / (task->counting.record->is_charge ? 32 : 12));
    return has_enough_bins(task, window);
}

bool window_rebin(const struct task *task, struct cut end, struct window *window)
{
    struct shape shape;
    model_shape(&task->model, &window->fit.parameters, &shape);
    return rebin(task, make_plan(task, &shape, window), end, window);
}

enum tpar_status window_fit_bins(const struct task *task, struct window *window)
{
    const struct problem problem = window_problem(task, window);
    const bool converged =
        task->counting.record->is_charge
            ? charge_fit(&problem, &task->counting, &window->bins, &window->noise, &window->fit)
            : optimise(&problem, &window->fit);
    return converged ? TPAR_OK : TPAR_NOT_CONVERGED;
}

enum tpar_status window_fit_to(const struct task *task, struct cut end, struct window *window)
{
    return window_rebin(task, end, window) ? window_fit_bins(task, window) : TPAR_UNRESOLVED;
}

/* Whether another round would make the same choices as the one that the fit was just made on. */
static bool plan_stands(const struct task *task, const struct window *window, struct plan plan,
                        double binned_thermal_V)
{
    const bool starts_with_record = window->start.counts == window->bins.first.counts;
    const bool would_free = task->background_mode == TPAR_BACKGROUND_AUTO
                                ? plan.suspects_background || !starts_with_record
                                : window->free_background;
    const bool would_reach = plan.list_is_whole && starts_with_record && !would_free;
    return fabs(log(window->fit.parameters.thermal_V / binned_thermal_V)) < 0.25 &&
           would_free == window->free_background && would_reach == window->reaches_above_list;
}

static bool end_stands(const struct task *task, const struct window *window, struct cut end)
{
    const struct cut last = window->bins.last;
    const bool at_record_end = end.mark + 1 == task->counting.record->mark_count;
    const double net = net_between(task, window, window->start, last);
    const double slack = task->counts > 0 ? 0.5 : at_record_end ? 0 : 0.02 * net + 1;
    return fabs(net_between(task, window, last, end)) <= slack;
}

/* Barriers between which the window must end. */
struct bracket {
    double high_V, low_V;
};

/* Two windows can point at, or past, each other. The end is then found by halving. */
static struct cut steer(const struct task *task, const struct window *window, struct cut wanted,
                        struct bracket *bracket)
{
    const double last_V = window->bins.last.barrier_V;
    *(wanted.barrier_V < last_V ? &bracket->high_V : &bracket->low_V) = last_V;
    const double middle_V = (bracket->high_V + bracket->low_V) / 2;
    const bool overshoots =
        isfinite(middle_V) && (wanted.barrier_V < middle_V) != (last_V < middle_V);
    return overshoots ? record_cut_at_barrier(task->counting.record, middle_V, 0) : wanted;
}

enum tpar_status window_refine(const struct task *task, struct window *window)
{
    double binned_thermal_V = NAN;
    struct bracket bracket = {INFINITY, -INFINITY};
    for (int round = 0; round < MAX_ROUNDS; round++) {
        struct shape shape;
        model_shape(&task->model, &window->fit.parameters, &shape);
        const struct plan plan = make_plan(task, &shape, window);
        struct cut end = window_end(task, &shape, window);
        const bool is_steady = round > 0 && (round >= STRICT_ROUNDS ||
                                             plan_stands(task, window, plan, binned_thermal_V));
        if (!is_steady)
            bracket = (struct bracket){INFINITY, -INFINITY};
        else if (task->counts == 0 && !end_stands(task, window, end))
            end = steer(task, window, end, &bracket);
        if (is_steady && end_stands(task, window, end))
            return TPAR_OK;

        binned_thermal_V = window->fit.parameters.thermal_V;
        if (!rebin(task, plan, end, window))
            return TPAR_UNRESOLVED;
        const enum tpar_status status = window_fit_bins(task, window);
        if (status != TPAR_OK)
            return status;
    }
    return TPAR_NOT_CONVERGED;
}
