#include "daemon/fit/search.h"

#include <math.h>

#define FIRST_COUNTS 64
#define SHORT_LIST_COUNTS 150
#define WHOLE_LIST_LOSS 4.0 /* In log likelihood. Past it, a list has lost its beginning. */

/* Gains in log likelihood from a background in a list; 2 come just from its beginning at a count.
 */
#define SURE_BACKGROUND_GAIN 6.5
#define DOUBTFUL_BACKGROUND_GAIN 4.5

/* A few counts cannot say by themselves how many came before them. So a list is taken to be whole
 * unless that makes its first fit far worse. */
static void prefer_whole_list(const struct task *task, struct window *window)
{
    struct shape shape;
    model_shape(&task->model, &window->fit.parameters, &shape);
    struct cut start = window->bins.first;
    if (shape_counts_above(&shape, start.barrier_V) < WHOLE_LIST_LOSS)
        return;

    struct window whole = *window;
    const struct cut end = window->bins.last;
    start.barrier_V += 10 * (start.barrier_V - end.barrier_V);
    bins_begin(&whole.bins, start);
    bins_add(&whole.bins, &task->counting, window->bins.first);
    for (size_t i = 0; i < window->bins.count; i++)
        bins_add(&whole.bins, &task->counting,
                 record_cut_at_barrier(task->counting.record, window->bins.edge_V[i + 1], 0));
    const struct problem problem = window_problem(task, &whole);
    if (problem_guess(&problem, start.barrier_V, 0, &whole.fit.parameters) &&
        optimise(&problem, &whole.fit) &&
        whole.fit.cost.value < window->fit.cost.value + WHOLE_LIST_LOSS)
        window->fit = whole.fit;
}

/* A first fit, of about `net_counts` from the onset. */
static enum tpar_status fit_from_onset(const struct task *task, const struct onset *onset,
                                       double net_counts, struct window *window)
{
    const struct counting *counting = &task->counting;
    const struct cut end = onset_reach(counting->record, counting->by_time, onset, net_counts);
    window->bins.last = end;
    if (!(end.barrier_V < onset->cut.barrier_V) || !window_bin_roughly(task, onset, end, window))
        return TPAR_UNRESOLVED;

    const struct problem problem = window_problem(task, window);
    if (!problem_guess(&problem, onset->cut.barrier_V, window->fit.parameters.background,
                       &window->fit.parameters))
        return TPAR_TOO_FEW_COUNTS;
    const enum tpar_status status = window_fit_bins(task, window);
    if (status == TPAR_OK && counting->record->is_list && window->fit.parameters.background == 0)
        prefer_whole_list(task, window);
    return status;
}

/* A few counts can show a bend by chance. So a free amplitude is believed only from a fit that
 * reaches well past the window. */
static bool shows_bend(const struct task *task, const struct window *window)
{
    struct shape shape;
    model_shape(&task->model, &window->fit.parameters, &shape);
    return window_net_counts(task, window) >= FIRST_COUNTS &&
           window->bins.last.barrier_V <= shape_barrier_at_share_V(&shape, 1.5);
}

static enum tpar_status search_from(const struct task *task, const struct onset *onset,
                                    struct window *window)
{
    const bool needs_bend = task->model.amplitude_per_V == 0 && task->counts == 0;
    enum tpar_status status = TPAR_TOO_FEW_COUNTS;
    window->onset = onset->cut;
    window->tail_may_be_background = false;
    double net_counts = needs_bend ? 2 * FIRST_COUNTS : FIRST_COUNTS;
    /* In a charge signal one particle may be many counts, and show a bend of its own. */
    if (task->counting.record->is_charge)
        net_counts = fmax(net_counts, 8 * onset_tail_counts(task->counting.record, onset));
    for (int failures = 0; failures < (needs_bend ? 16 : 4);) {
        status = fit_from_onset(task, onset, net_counts, window);
        const struct cut end = window->bins.last;
        const bool has_all = end.mark + 1 == task->counting.record->mark_count;
        if (status == TPAR_OK && (!needs_bend || has_all || shows_bend(task, window))) {
            status = window_refine(task, window);
            if (status == TPAR_OK)
                break;
        }
        if (has_all)
            break;
        failures += status != TPAR_OK;
        net_counts =
            3 * fmax(net_counts,
                     end.counts - onset->cut.counts -
                         onset->background * cut_exposure(onset->cut, end, task->counting.by_time));
    }
    return status;
}

/* The log likelihood that a whole list's fit has over a constant rate. */
static double gain_over_flat(const struct tpar_record *record, const struct window *window)
{
    const struct bins *bins = &window->bins;
    const double per_V = bins->last.counts / (record->barrier_V[0] - bins->last.barrier_V);
    double cost = bins->last.counts;
    for (size_t i = 0; i < bins->count; i++)
        if (bins->counts[i] > 0)
            cost -= bins->counts[i] * log(per_V * (bins->edge_V[i] - bins->edge_V[i + 1]));
    return cost - window->fit.cost.value;
}

/* A list that begins with the plasma has no quiet stretch to stand out against, and a cold plasma
 * is soon at its full rate. Such a list is believed if it is too regular for background, or if the
 * background is said to be nil. A short one must instead be as dense as a plasma, or rise clearly.
 */
static bool fit_whole_list(const struct task *task, struct window *window)
{
    const struct tpar_record *record = task->counting.record;
    const struct cut end = record_end(record);
    if (!record->is_list || end.counts < 4)
        return false;
    const bool is_no_background =
        (task->background_mode == TPAR_BACKGROUND_PER_VOLT && task->background == 0) ||
        onset_is_regular(record);
    const struct onset onset = {record_cut_at_mark(record, 0), 0};
    if ((!is_no_background && end.counts > SHORT_LIST_COUNTS) ||
        search_from(task, &onset, window) != TPAR_OK || !window->reaches_above_list)
        return false;

    const double amplitude_per_V = task->model.amplitude_per_V;
    const double per_V = end.counts / (record->barrier_V[0] - end.barrier_V);
    const bool is_dense = amplitude_per_V > 0 && per_V > 0.01 * amplitude_per_V;
    return is_no_background || (is_dense && !window->incomplete) ||
           gain_over_flat(record, window) > (is_dense ? -2 : 5);
}

/* A plasma's own tail reaches about as far above the onset as its next counts do below. */
static bool leads_with_background(const struct counting *counting, const struct onset *onset)
{
    const struct cut next = onset_reach(counting->record, counting->by_time, onset, FIRST_COUNTS);
    const double onset_V = onset->cut.barrier_V;
    return counting->record->barrier_V[0] - onset_V > 3 * (onset_V - next.barrier_V);
}

/* A short stretch of background can pass for the tail of a warmer plasma. Returns what the fit of a
 * whole list gains from a background that begins with the list, and if anything, that fit's onset.
 */
static double gain_from_background(const struct task *task, const struct window *window,
                                   struct onset *onset)
{
    const struct tpar_record *record = task->counting.record;
    struct bins bins = window->bins;
    for (size_t i = 0; i < bins.count && bins.edge_V[i] > record->barrier_V[0]; i++)
        bins.exposure[i] = fmax(record->barrier_V[0] - bins.edge_V[i + 1], 0);
    const struct problem problem = {&task->model, &bins, true};

    const double span_V = record->barrier_V[0] - bins.last.barrier_V;
    double least_cost = window->fit.cost.value;
    for (int third = 1; third <= 2; third++) {
        const double lead_V = span_V * third / 3;
        const struct cut cut = record_cut_at_barrier(record, record->barrier_V[0] - lead_V, 0);
        struct fit fit;
        if (cut.counts < 3 ||
            !problem_guess(&problem, cut.barrier_V, cut.counts / lead_V, &fit.parameters) ||
            !optimise(&problem, &fit) || fit.cost.value >= least_cost)
            continue;
        struct shape shape;
        model_shape(&task->model, &fit.parameters, &shape);
        const double onset_V = fmin(shape_barrier_at_counts_V(&shape, 1), record->barrier_V[2]);
        *onset =
            (struct onset){record_cut_at_barrier(record, onset_V, 0), fit.parameters.background};
        least_cost = fit.cost.value;
    }
    return window->fit.cost.value - least_cost;
}

enum tpar_status search_record(const struct task *task, struct window *window)
{
    struct onset onset;
    const bool has_onset = onset_find(task->counting.record, task->counting.by_time, &onset);
    if ((has_onset && leads_with_background(&task->counting, &onset)) ||
        !fit_whole_list(task, window))
        return has_onset ? search_from(task, &onset, window) : TPAR_NO_SIGNAL;

    struct task fitted = *task;
    fitted.background_mode = TPAR_BACKGROUND_FITTED;
    const double gain =
        task_states_background(task) ? 0 : gain_from_background(task, window, &onset);
    if (gain > SURE_BACKGROUND_GAIN)
        return search_from(&fitted, &onset, window);
    window->tail_may_be_background = gain > DOUBTFUL_BACKGROUND_GAIN;
    return TPAR_OK;
}
