#include "daemon/fit/stated_window.h"

#include <math.h>

double stated_window_onset_V(const struct window *window)
{
    return shape_barrier_at_counts_V(&window->shape, window->noise.per_signal);
}

/* How far the stated ends lie from where windows of this plasma do. */
static double distance_V(const struct stated_window *stated, double sign,
                         const struct window *found)
{
    const double top_V = shape_barrier_at_counts_V(&found->shape, NEGLIGIBLE_COUNTS);
    const double bottom_V = shape_barrier_at_share_V(&found->shape, WIDEST_WINDOW_SHARE);
    const double from_V = sign * (stated->has_from ? stated->from_V : stated->to_V);
    const double to_V = sign * (stated->has_to ? stated->to_V : stated->from_V);
    return fmax(fmax(fmin(from_V, to_V) - top_V, bottom_V - fmax(from_V, to_V)), 0);
}

/* A record holds a rising voltage negated. Results give it so, and files and the trap model's
 * pictures with its own sign, so either is taken. Only near 0 V can both meet the plasma: then two
 * ends tell by their order, and one is on the picture's axis. */
static double choose_sign(const struct task *task, const struct window *found)
{
    const struct stated_window *stated = &task->stated;
    const double as_given_V = distance_V(stated, 1, found);
    const double negated_V = distance_V(stated, -1, found);
    if (as_given_V != negated_V)
        return as_given_V < negated_V ? 1 : -1;
    if (stated->has_from && stated->has_to)
        return stated->from_V > stated->to_V ? 1 : -1;
    return task->model.table ? task->model.table->ramp_sign : 1;
}

static void orient(double sign, struct stated_window *stated)
{
    const double from_V = sign * stated->from_V, to_V = sign * stated->to_V;
    const bool is_reversed = stated->has_from && stated->has_to && from_V < to_V;
    stated->from_V = is_reversed ? to_V : from_V;
    stated->to_V = is_reversed ? from_V : to_V;
}

bool stated_window_place(const struct window *found, struct task *task)
{
    struct stated_window *stated = &task->stated;
    const double onset_V = stated_window_onset_V(found);
    if (!stated->is_placed && (stated->has_from || stated->has_to))
        orient(choose_sign(task, found), stated);
    if (!stated->is_placed && stated->width_V > 0) {
        stated->to_V = onset_V - stated->width_V;
        stated->has_to = true;
    }
    stated->is_placed = true;

    const struct tpar_record *record = task->counting.record;
    const double end_V =
        stated->has_to ? stated->to_V : shape_barrier_at_share_V(&found->shape, task->share);
    const double last_V = fmax(end_V, record_end(record).barrier_V);
    return last_V <
           fmin(stated->has_from ? fmin(stated->from_V, onset_V) : onset_V, record->barrier_V[0]);
}
