#include "daemon/fit/first_fit.h"

#include <math.h>

#include "daemon/fit/charge/pilot.h"
#include "daemon/fit/goodness.h"
#include "daemon/fit/reading.h"

/* The first fit takes so many counts, and then more by this factor until one serves. */
#define FIRST_COUNTS 64
#define GROWTH 3

/* A few counts can show a bend by chance. So a free amplitude is believed only from a fit that
 * reaches this share of a Debye cylinder. */
#define SURE_BEND_SHARE 1.5

/* So many counts show a bend sooner, and a rough fit of far more would lose the rise. */
#define MANY_COUNTS 2000

enum {
    MOST_FAILURES = 4,
    MOST_BEND_FAILURES = 16
};

static enum tpar_status fit_roughly(const struct task *task, const struct onset *onset,
                                    struct cut end, struct window *window)
{
    window->reading = READING_PLAIN;
    if (!(end.barrier_V < onset->cut.barrier_V) || !window_bin_roughly(task, onset, end, window))
        return TPAR_UNRESOLVED;
    return reading_choose(task, reading_fit(task, READING_PLAIN, window), window);
}

/* A short background passes for the tail of a warmer plasma, unless the bend is seen as well. So
 * the readings are weighed on a wider window, if the best of them fits that. */
static void choose_reading(const struct task *task, const struct window *window,
                           struct window *best)
{
    struct task wider = *task;
    wider.share = BEND_SHARE;
    wider.is_provisional = true;
    window_copy(best, window);
    if (task->background_mode == TPAR_BACKGROUND_AUTO && task->share < BEND_SHARE) {
        if (window_fit_to(&wider, window_end(&wider, best), best) == TPAR_OK &&
            reading_choose(task, TPAR_OK, best) == TPAR_OK &&
            !(goodness_p_value(task, best, false) < FALSE_ALARM_CHANCE))
            return;
        window_copy(best, window);
    }
    reading_choose(task, TPAR_OK, best);
}

static enum tpar_status fit_finely(const struct task *task, struct window *window)
{
    const enum tpar_status status = window_refine(task, window);
    if (status != TPAR_OK)
        return status;
    struct window best;
    choose_reading(task, window, &best);
    window->rival = best.rival;
    window->rival_margin = best.rival_margin;
    if (best.reading == window->reading)
        return TPAR_OK;
    if (reading_fit(task, best.reading, window) != TPAR_OK)
        window_copy(window, &best);
    return window_refine(task, window);
}

static bool shows_bend(const struct task *task, const struct window *window)
{
    const double counts = window_net_counts(task, window);
    const double share = counts < MANY_COUNTS ? SURE_BEND_SHARE : SURE_BEND_SHARE / GROWTH;
    return counts >= FIRST_COUNTS &&
           window->end.barrier_V <= shape_barrier_at_share_V(&window->shape, share);
}

enum tpar_status first_fit(const struct task *task, const struct onset *onset,
                           struct window *window)
{
    const struct counting *counting = &task->counting;
    if (counting->record->is_charge)
        return pilot_fit(task, window);
    const bool needs_bend = model_has_free_amplitude(&task->model) && task->counts == 0;
    double net_counts = needs_bend ? 2 * FIRST_COUNTS : FIRST_COUNTS;
    window->onset = onset->cut;
    for (int failures = 0;;) {
        const struct cut end = onset_reach(counting, onset, net_counts);
        const bool has_all = end.mark + 1 == counting->record->mark_count;
        enum tpar_status status = fit_roughly(task, onset, end, window);
        if (status == TPAR_OK && (!needs_bend || has_all || shows_bend(task, window))) {
            status = fit_finely(task, window);
            if (status == TPAR_OK)
                return status;
        }
        failures += status != TPAR_OK;
        if (has_all || failures == (needs_bend ? MOST_BEND_FAILURES : MOST_FAILURES))
            return status;
        net_counts =
            GROWTH * fmax(net_counts, counting_net(counting, onset->background, onset->cut, end));
    }
}
