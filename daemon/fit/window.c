#include "daemon/fit/window.h"

#include <math.h>
#include <string.h>

#define STRAYS_PER_KT 5e-3      /* The curve is down to this rate 5 kT/q before its first count. */
#define BACKGROUND_SPAN_KT 1000 /* Farther off, the background may have been another. */
#define SURE_BACKGROUND_COUNTS 20

/* A list that was cut at the true window falls a little short of the fitted one. */
#define COMPLETE_SHARE 0.75
#define MOST_MISSING_COUNTS 7.0 /* Before an end in volts, as expected after a list's last. */

/* A first fit takes the stretch from the onset for so many kT/q, and begins so many more before. */
#define ROUGH_SPAN_KT 4
#define ROUGH_LEAD_KT 12

/* In that stretch; not a whole number, or rounding would say which bin has the onset's count. */
#define ROUGH_BINS 12.5

/* Window and fit agree once the bins suit the temperature, and the end moves by little. */
#define STEADY_LOG_THERMAL 0.25
#define LENIENT_LOG_THERMAL 1.5
#define STEADY_COUNT_SHARE 0.005
#define PROVISIONAL_COUNT_SHARE 0.03

/* The bins fade out over this share of the counts on each side of the end. At a sharp end each
 * count would move the temperature, and so the end, enough for several ends to agree with it. */
#define FADING_SHARE 0.15

enum {
    MAX_ROUNDS = 20,
    STRICT_ROUNDS = 6
};

static bool fits_background(const struct task *task, enum reading reading)
{
    return task->background_mode == TPAR_BACKGROUND_FITTED || reading == READING_BACKGROUND;
}

void window_clear(struct window *window)
{
    memset(window, 0, offsetof(struct window, filter));
    bins_begin(&window->bins, (struct cut){0}, 0);
}

void window_copy(struct window *to, const struct window *from)
{
    memcpy(to, from, offsetof(struct window, filter));
    bins_copy(&to->bins, &from->bins);
    if (from->noise.bin_s > 0)
        to->filter = from->filter;
}

struct problem window_problem(const struct task *task, const struct window *window)
{
    return (struct problem){&task->model, &window->bins, fits_background(task, window->reading),
                            task->counting.record->is_charge ? &window->filter : NULL};
}

struct charge_view window_view(const struct window *window)
{
    return (struct charge_view){&window->shape, &window->bins, &window->noise, &window->filter};
}

void window_update_shape(const struct task *task, struct window *window)
{
    model_shape(&task->model, &window->fit.parameters, &window->shape);
}

bool window_skips_foot(const struct window *window)
{
    return window->top.barrier_V < window->start.barrier_V;
}

bool window_has_bin_above_list(const struct window *window)
{
    return window->bins.first.barrier_V > window->start.barrier_V && window->start.counts == 0 &&
           window->bins.exposure[0] == 0 && !window_skips_foot(window);
}

bool window_reaches_above_list(const struct window *window)
{
    return window->reading != READING_LATE_LIST && window_has_bin_above_list(window);
}

double window_top_V(const struct window *window)
{
    return window_reaches_above_list(window)
               ? shape_barrier_at_counts_V(&window->shape, NEGLIGIBLE_COUNTS)
               : window->top.barrier_V;
}

bool window_has_sure_background(const struct task *task, const struct window *window)
{
    return counting_counts(&task->counting, window->bins.first, window->start) >=
           SURE_BACKGROUND_COUNTS;
}

void window_set_reading(const struct task *task, enum reading reading, struct window *window)
{
    struct bins *bins = &window->bins;
    window->reading = reading;
    if (bins->count > 0 && bins->exposure[0] == 0 && window->start.counts == 0)
        bins->live[0] = window_reaches_above_list(window);

    const double before = counting_counts(&task->counting, bins->first, window->start);
    const bool is_measured = fits_background(task, reading)
                                 ? window_has_sure_background(task, window)
                                 : task->background_mode == TPAR_BACKGROUND_BEFORE && before > 0;
    double *background = &window->fit.parameters.background;
    if (task_states_background(task))
        *background = task->background;
    else if (is_measured && bins->exposure[0] > 0)
        *background = before / (bins->exposure[0] * fmax(bins->live[0], BINS_LEAST_LIVE));
    else if (!fits_background(task, reading))
        *background = 0;
}

static double net_between(const struct task *task, const struct window *window, struct cut from,
                          struct cut to)
{
    return counting_net(&task->counting, window->fit.parameters.background, from, to);
}

double window_net_counts(const struct task *task, const struct window *window)
{
    if (!task->counting.record->is_charge)
        return net_between(task, window, window->top, window->end);
    const struct shape *shape = &window->shape;
    const double skipped =
        window_skips_foot(window) ? shape_counts_above(shape, window->top.barrier_V) : 0;
    return (shape_counts_above(shape, window->end.barrier_V) - skipped) / window->noise.per_signal;
}

double window_counts_used(const struct task *task, const struct window *window)
{
    return task->counting.record->is_charge
               ? round(window_net_counts(task, window))
               : counting_unit(&task->counting) *
                     counting_counts(&task->counting, window->top, window->end);
}

double window_leniency(const struct task *task, const struct window *window)
{
    return task->model.table
               ? 1 + TABLE_ERROR * TABLE_ERROR * fmax(window_net_counts(task, window), 0)
               : 1;
}

struct tpar_temperature window_temperature(const struct task *task, const struct window *window)
{
    const struct problem problem = window_problem(task, window);
    struct tpar_temperature temperature;
    return fit_temperature(&problem, &window->fit, &temperature) ? temperature : NO_TEMPERATURE;
}

/* `end`, unless the signal is clipped before it. */
static struct cut unclipped_end(const struct task *task, const struct window *window,
                                struct cut end)
{
    struct task same_size = *task;
    same_size.counts = shape_counts_above(&window->shape, end.barrier_V) / window->noise.per_signal;
    same_size.may_widen = false;
    const struct cut usable =
        charge_end(&same_size, &window->noise, &window->shape, &(bool){false});
    return usable.mark + 1 < end.mark ? usable : end;
}

static struct cut stated_end(const struct task *task, struct window *window)
{
    const struct shape *shape = &window->shape;
    struct cut end = record_cut_at_barrier(task->counting.record, task->stated.to_V, 0);
    if (task->counting.record->is_charge)
        end = unclipped_end(task, window, end);
    window->incomplete =
        shape_counts_above(shape, task->stated.to_V) - shape_counts_above(shape, end.barrier_V) >
        MOST_MISSING_COUNTS * window->noise.per_signal;
    return end;
}

struct cut window_end(const struct task *task, struct window *window)
{
    const struct counting *counting = &task->counting;
    const double background = window->fit.parameters.background;
    if (task->stated.has_to)
        return stated_end(task, window);
    if (counting->record->is_charge)
        return charge_end(task, &window->noise, &window->shape, &window->incomplete);
    if (task->counts > 0) {
        const double counts = task->counts;
        const struct cut end =
            onset_cut_after(counting, &(struct onset){window->top, background}, counts);
        window->incomplete = net_between(task, window, window->top, end) < counts - 0.5;
        return end;
    }

    const struct shape *shape = &window->shape;
    const double end_V = shape_barrier_at_share_V(shape, task->share);
    const struct cut end = record_cut_at_barrier(counting->record, end_V, 0);
    window->incomplete =
        end.barrier_V > end_V && shape_counts_above(shape, end.barrier_V) <
                                     COMPLETE_SHARE * shape_counts_above(shape, end_V);
    if (end.mark >= window->start.mark + FEWEST_MARKS &&
        net_between(task, window, window->start, end) >= FEWEST_COUNTS)
        return end;
    const double foot_V = shape_barrier_at_counts_V(shape, 1);
    const struct onset foot = {record_cut_at_barrier(counting->record, foot_V, 0), background};
    const struct cut least = onset_reach(counting, &foot, FEWEST_COUNTS - 1);
    return least.barrier_V < end.barrier_V ? least : end;
}

static struct cut find_top(const struct task *task, struct cut start)
{
    return task->stated.has_from && task->stated.from_V < start.barrier_V
               ? record_cut_at_barrier(task->counting.record, task->stated.from_V, start.mark)
               : start;
}

/* The first bin, up to the start, and any empty one from there to the top. */
static void begin_bins(const struct task *task, double start_V, double thermal_V,
                       struct window *window)
{
    const struct tpar_record *record = task->counting.record;
    struct cut first = record_cut_at_barrier(record, start_V + BACKGROUND_SPAN_KT * thermal_V, 0);
    if (first.barrier_V <= start_V && first.mark > 0) /* The mark lay among thinned counts. */
        first = record_cut_at_mark(record, first.mark - 1);
    window->start = record_cut_at_barrier(record, start_V, first.mark);
    window->top = find_top(task, window->start);
    /* A background that is asked for gets no price, and so must not gain from the list's start. */
    if (record->is_list && start_V > first.barrier_V &&
        task->background_mode != TPAR_BACKGROUND_FITTED)
        first.barrier_V = start_V + BACKGROUND_SPAN_KT * thermal_V;
    bins_begin(&window->bins, first, STRAYS_PER_KT / thermal_V);
    bins_add(&window->bins, &task->counting, window->start);
    bins_skip(&window->bins, &task->counting, window->top);
    window_set_reading(task, window->reading, window);
}

static bool has_enough_bins(const struct task *task, const struct window *window)
{
    const struct problem problem = window_problem(task, window);
    return window->bins.count >=
           (size_t)__builtin_popcount(problem_free_variables(&problem)) + window_skips_foot(window);
}

bool window_bin_roughly(const struct task *task, const struct onset *onset, struct cut end,
                        struct window *window)
{
    const double span_V = onset->cut.barrier_V - end.barrier_V, thermal_V = span_V / ROUGH_SPAN_KT;
    window->fit.parameters.background = onset->background;
    window->noise = CHARGE_NOISE_POISSON;
    window->end = end;
    begin_bins(task, onset->cut.barrier_V + ROUGH_LEAD_KT * thermal_V, thermal_V, window);
    bins_fill(&window->bins, &task->counting, end, span_V / ROUGH_BINS);
    return has_enough_bins(task, window);
}

static void fill_and_fade(const struct task *task, struct window *window)
{
    const struct tpar_record *record = task->counting.record;
    const struct shape *shape = &window->shape;
    struct bins *bins = &window->bins;
    double end_V = window->end.barrier_V;
    if (window->end.mark + 1 == record->mark_count)
        end_V = fmin(end_V, shape_barrier_at_share_V(shape, task->share));
    const double reach_V =
        shape_barrier_at_counts_V(shape, (1 - FADING_SHARE) * shape_counts_above(shape, end_V)) -
        end_V;
    const struct cut last = record_cut_at_barrier(record, end_V - reach_V, window->end.mark);
    bins_fill(bins, &task->counting, last,
              bins_width_V(bins, last, shape->parameters.thermal_V, task->is_provisional));
    for (size_t i = bins->count; i-- > 1 && bins->edge_V[i] < end_V + reach_V;) {
        const double weight = fmax((bins->edge_V[i] - end_V + reach_V) / (2 * reach_V), 0);
        bins->counts[i] *= weight;
        bins->live[i] *= weight;
    }
}

/* Its bins must stay even, so the top moves down to an edge. */
static bool bin_charge(const struct task *task, double start_V, struct window *window)
{
    const struct tpar_record *record = task->counting.record;
    struct bins *bins = &window->bins;
    window->start = record_cut_at_barrier(record, start_V, 0);
    window->top = find_top(task, window->start);
    if (!charge_bin_window(record, &window->noise, &window->shape, window->end, bins))
        return false;
    if (!window_skips_foot(window))
        return true;
    size_t first = 0;
    for (; first < bins->count && bins->edge_V[first] > window->top.barrier_V; first++)
        bins->live[first] = bins->edge_V[first + 1] >= start_V;
    window->top = record_cut_at_barrier(record, bins->edge_V[first], window->start.mark);
    return bins->count > first + CURVE_TERMS;
}

bool window_rebin(const struct task *task, struct cut end, struct window *window)
{
    struct bins *bins = &window->bins;
    const double thermal_V = window->fit.parameters.thermal_V;
    const struct tpar_record *record = task->counting.record;
    const double start_V =
        shape_barrier_at_counts_V(&window->shape, NEGLIGIBLE_COUNTS * window->noise.per_signal);
    window->end = end;
    if (record->is_charge)
        return bin_charge(task, start_V, window);
    begin_bins(task, start_V, thermal_V, window);
    if (task->counts > 0 || task->stated.has_to)
        bins_fill(bins, &task->counting, end, bins_width_V(bins, end, thermal_V, false));
    else
        fill_and_fade(task, window);
    return has_enough_bins(task, window);
}

enum tpar_status window_fit_bins(const struct task *task, struct window *window)
{
    const struct problem problem = window_problem(task, window);
    if (task->tail_s > 0) /* A refit for the error budget states another. */
        window->noise.tail_s = task->tail_s;
    const bool converged = task->counting.record->is_charge
                               ? charge_fit(&problem, &window->noise, &window->filter, &window->fit)
                               : optimise(&problem, &window->fit);
    if (converged)
        window_update_shape(task, window);
    return converged ? TPAR_OK : TPAR_NOT_CONVERGED;
}

enum tpar_status window_fit_to(const struct task *task, struct cut end, struct window *window)
{
    return window_rebin(task, end, window) ? window_fit_bins(task, window) : TPAR_UNRESOLVED;
}

static bool end_stands(const struct task *task, const struct window *window, struct cut end)
{
    const struct tpar_record *record = task->counting.record;
    if (!record->is_charge && (task->counts > 0 || end.mark + 1 == record->mark_count))
        return fabs(net_between(task, window, window->end, end)) < 0.5;
    if (record->is_charge && end.mark <= window->end.mark + 1 && window->end.mark <= end.mark + 1)
        return true;
    const double slack =
        task->is_provisional || record->is_charge ? PROVISIONAL_COUNT_SHARE : STEADY_COUNT_SHARE;
    return fabs(shape_counts_above(&window->shape, end.barrier_V) /
                    shape_counts_above(&window->shape, window->end.barrier_V) -
                1) <= slack;
}

/* Barriers between which the window must end. */
struct bracket {
    double high_V, low_V;
};

/* Two windows can point at, or past, each other. The end is then found by halving. */
static struct cut steer(const struct task *task, const struct window *window, struct cut wanted,
                        struct bracket *bracket)
{
    const double last_V = window->end.barrier_V;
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
        const double thermal_V = window->fit.parameters.thermal_V;
        struct cut end = window_end(task, window);
        const bool is_steady = fabs(log(thermal_V / binned_thermal_V)) <
                               (round < STRICT_ROUNDS ? STEADY_LOG_THERMAL : LENIENT_LOG_THERMAL);
        if (!is_steady)
            bracket = (struct bracket){INFINITY, -INFINITY};
        else if ((task->counts == 0 || task->counting.record->is_charge) &&
                 !end_stands(task, window, end))
            end = steer(task, window, end, &bracket);
        if (is_steady && end_stands(task, window, end))
            return TPAR_OK;

        binned_thermal_V = thermal_V;
        const enum tpar_status status = window_fit_to(task, end, window);
        if (status != TPAR_OK)
            return status;
    }
    return TPAR_NOT_CONVERGED;
}
