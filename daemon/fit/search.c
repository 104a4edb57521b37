#include "daemon/fit/search.h"

#include <math.h>

#include "daemon/fit/reading.h"

/* What the curve must gain over a constant rate, in a list with no quiet stretch to rise from and
 * too short for its regularity to tell. By this share of a Debye cylinder the stated plasma fixes
 * the rate, which a background would have only by a coincidence that is worth so much. */
#define LIST_SIGNAL_GAIN 5.0
#define BENT_SHARE 0.12
#define STATED_RATE_GAIN 9.0
#define SHORT_LIST_COUNTS 150
#define FEWEST_LIST_COUNTS 4

/* Once the curve has reached this many counts, a burst is part of its rise. */
#define RISE_COUNTS 1.0

/* The log likelihood that the window's fit has over a constant rate from the list's first count. */
static double gain_over_flat(const struct window *window)
{
    const struct bins *bins = &window->bins;
    double counts = 0, exposure = 0, cost = 0;
    for (size_t i = 0; i < bins->count; i++) {
        counts += bins->counts[i];
        exposure += bins->live[i] * bins->exposure[i];
    }
    for (size_t i = 0; i < bins->count; i++)
        cost += bins_cost(bins, i, counts / exposure * bins->exposure[i]);
    return cost - window->fit.cost.value;
}

/* Judged by a fit with no background, for which `window` is used. */
static bool list_is_plasma(const struct task *task, const struct onset *start,
                           struct window *window)
{
    const struct tpar_record *record = task->counting.record;
    if ((task_states_background(task) && task->background == 0) ||
        onset_is_regular(record, record->mark_count))
        return true;
    struct task bare = *task;
    bare.background_mode = TPAR_BACKGROUND_PER_VOLT;
    bare.background = 0;
    bare.counts = record_end(record).counts / counting_unit(&task->counting);
    if (bare.counts > SHORT_LIST_COUNTS || first_fit(&bare, start, window) != TPAR_OK ||
        !window_has_bin_above_list(window))
        return false;
    const double cylinder_counts = window->fit.parameters.cylinder_counts;
    const bool has_stated_rate =
        !model_has_free_amplitude(&task->model) && cylinder_counts >= FEWEST_COUNTS;
    const double bend = fmin(bare.counts / (BENT_SHARE * cylinder_counts), 1);
    return gain_over_flat(window) - reading_price(task, window) >=
           LIST_SIGNAL_GAIN - (has_stated_rate ? bend * STATED_RATE_GAIN : 0);
}

/* Looks for the rise in the marks up to `last`. A list may begin with it, and a cold plasma is soon
 * at its full rate; what then seems to be background is too regular for that. */
static enum tpar_status fit_rise(const struct task *task, size_t last, struct window *window)
{
    const struct tpar_record *record = task->counting.record;
    struct onset onset;
    if (onset_find(&task->counting, last, &onset) &&
        !(record->is_list && onset_is_regular(record, onset.cut.mark)))
        return first_fit(task, &onset, window);
    onset = (struct onset){record_cut_at_mark(record, 0), 0};
    if (!record->is_list || record_end(record).counts < FEWEST_LIST_COUNTS ||
        !list_is_plasma(task, &onset, window))
        return TPAR_NO_SIGNAL;
    return first_fit(task, &onset, window);
}

/* Takes the latest burst within the rise off the list, as the fit that it spoilt may be wrong about
 * the earlier ones. Where counts come in bunches, all that follows is the plasma's too. False if
 * there is none. */
static bool restore_burst(struct counting *counting, const struct window *window)
{
    struct bursts *bursts = &counting->bursts;
    const double rise_V = shape_barrier_at_counts_V(&window->shape, RISE_COUNTS);
    for (size_t i = bursts->count; i-- > 0 && bursts->each[i].to.barrier_V <= rise_V;)
        if (counting->record->is_bunched ||
            bursts->each[i].from.barrier_V > window->bins.last.barrier_V) {
            bursts_remove(bursts, i);
            return true;
        }
    return false;
}

static enum tpar_status fit_around_bursts(struct task *task, size_t last, struct window *window)
{
    enum tpar_status status;
    do
        status = fit_rise(task, last, window);
    while (status == TPAR_OK && restore_burst(&task->counting, window));
    return status;
}

static size_t find_widest(const struct bursts *bursts)
{
    size_t widest = 0;
    for (size_t i = 1; i < bursts->count; i++)
        widest = burst_width_V(bursts->each[i]) > burst_width_V(bursts->each[widest]) ? i : widest;
    return widest;
}

/* If the rest of the record holds no plasma, or only one narrower than a burst, then the widest
 * burst is the plasma. */
enum tpar_status search_record(struct task *task, struct window *window)
{
    struct task other_task = *task;
    const enum tpar_status status =
        fit_around_bursts(task, task->counting.record->mark_count - 1, window);
    const struct bursts *left = &task->counting.bursts;
    if (left->count == 0)
        return status;
    if (status == TPAR_OK &&
        burst_width_V(left->each[find_widest(left)]) <
            shape_barrier_at_counts_V(&window->shape, RISE_COUNTS) - window->end.barrier_V)
        return status;

    struct bursts *found = &other_task.counting.bursts;
    const size_t widest = find_widest(found), last = found->each[widest].to.mark;
    bursts_remove(found, widest);
    struct window other;
    const enum tpar_status other_status = fit_around_bursts(&other_task, last, &other);
    if (other_status == TPAR_NO_SIGNAL || (status == TPAR_OK && other_status != TPAR_OK))
        return status;
    *task = other_task;
    if (other_status == TPAR_OK)
        window_copy(window, &other);
    return other_status;
}
