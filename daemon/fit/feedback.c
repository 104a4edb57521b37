#include "daemon/fit/feedback.h"

#include <math.h>
#include <stdlib.h>

#include "daemon/fit/detector/dead_time.h"

enum {
    MAX_ROUNDS = 10,
    RATE_REACH_MARKS = 16
};

/* The share of time that the detector was dead around a mark. */
static double dead_share(const struct counting *counting, const struct tpar_record *record,
                         size_t mark)
{
    if (counting->dead_time_s == 0)
        return 0;
    const size_t last = record->mark_count - 1;
    const struct cut from =
        record_cut_at_mark(record, mark > RATE_REACH_MARKS ? mark - RATE_REACH_MARKS : 0);
    const struct cut to =
        record_cut_at_mark(record, mark + RATE_REACH_MARKS < last ? mark + RATE_REACH_MARKS : last);
    const double duration_s = counting_duration_s(counting, from, to);
    return duration_s > 0 ? fmin(dead_time_lost_s(counting, from, to) / duration_s, 0.9) : 0;
}

/* The plasma's counts before each mark. Each count is weighed by the chance that it was the
 * plasma's, which is steadier than subtracting the background. */
static void count_escapes(const struct task *task, const struct window *window,
                          const struct tpar_record *record, double *escapes)
{
    const struct shape *shape = &window->shape;
    double sum = 0, expected = shape_counts_above(shape, record->barrier_V[0]);
    escapes[0] = 0;
    for (size_t mark = 1; mark < record->mark_count; mark++) {
        const struct cut from = record_cut_at_mark(record, mark - 1);
        const struct cut to = record_cut_at_mark(record, mark);
        double added = counting_counts(&task->counting, from, to) /
                       (1 - dead_share(&task->counting, record, mark));
        const double background =
            shape->parameters.background * counting_exposure(&task->counting, from, to);
        if (background > 0) {
            const double signal = shape_counts_above(shape, to.barrier_V) - expected;
            expected += signal;
            added *= signal / (signal + background);
        }
        escapes[mark] = record->exact[mark] ? sum : sum + added;
        sum += added;
    }
}

/* Neighbours now and then change places; an insertion sort puts them right in linear time. */
static void shift(const double *barrier_V, const double *escapes, double per_count_V,
                  struct tpar_record *shifted)
{
    for (size_t mark = 0; mark < shifted->mark_count; mark++) {
        const double w = barrier_V[mark] + per_count_V * escapes[mark];
        size_t place = mark;
        for (; place > 0 && shifted->barrier_V[place - 1] < w; place--)
            shifted->barrier_V[place] = shifted->barrier_V[place - 1];
        shifted->barrier_V[place] = w;
    }
}

/* A record, and its marks as they were before any shift. */
struct unshifted {
    const double *barrier_V, *escapes;
    struct tpar_record *record;
    struct cut top;
};

/* A stated top moves with the counts around it. */
static void shift_for(struct task *task, const struct unshifted *unshifted, double thermal_V,
                      double centre_V)
{
    struct model model = task->model;
    model.without_feedback = false;
    const double feedback_kT =
        model.kind->feedback_kT(&model, &(struct parameters){thermal_V, centre_V});
    shift(unshifted->barrier_V, unshifted->escapes,
          feedback_kT / (2 * model.amplitude_per_V * (1 + model.gain_error)), unshifted->record);
    const struct cut top = unshifted->top;
    task->stated.from_V =
        top.barrier_V + unshifted->record->barrier_V[top.mark] - unshifted->barrier_V[top.mark];
}

/* An error in the temperature moves the feedback, which moves the temperature further the same way.
 * This is the factor by which that loop magnifies errors; the likelihood, at a fixed feedback,
 * knows nothing of it. */
static double find_magnification(const struct task *task, const struct unshifted *unshifted,
                                 const struct window *window)
{
    const struct parameters *parameters = &window->fit.parameters;
    const double step = 0.2;
    struct task same_counts = *task;
    same_counts.counts = fmax(round(window_net_counts(task, window)), 2);
    double thermal_V[2];
    for (int side = 0; side < 2; side++) {
        struct window other;
        window_copy(&other, window);
        shift_for(&same_counts, unshifted, parameters->thermal_V * exp((side - 0.5) * step),
                  parameters->centre_V);
        const bool is_fitted = window_refine(&same_counts, &other) == TPAR_OK;
        thermal_V[side] = is_fitted ? other.fit.parameters.thermal_V : NAN;
    }
    const double gain = log(thermal_V[1] / thermal_V[0]) / step;
    return 1 / (1 - fmin(fmax(gain, 0), 0.8));
}

/* The feedback is held while maximising, then updated. Left to move inside the likelihood it would
 * stretch the data at no cost, and bias the temperature by -17%. */
static enum tpar_status iterate(struct task *task, const struct unshifted *unshifted,
                                struct window *window, double *magnification)
{
    for (int round = 0; round < MAX_ROUNDS; round++) {
        const struct parameters before = window->fit.parameters;
        shift_for(task, unshifted, before.thermal_V, before.centre_V);
        const enum tpar_status status = window_refine(task, window);
        if (status != TPAR_OK)
            return status;
        const double change = fabs(log(window->fit.parameters.thermal_V / before.thermal_V));
        if (change < (round < MAX_ROUNDS / 2 ? 2e-3 : 5e-2)) {
            *magnification = find_magnification(task, unshifted, window);
            shift_for(task, unshifted, before.thermal_V, before.centre_V);
            return TPAR_OK;
        }
    }
    return TPAR_NOT_CONVERGED;
}

/* Without times, exposure and dead time would be reckoned from w. Times keep them true. */
static void give_times(struct task *task, struct window *window, struct tpar_record *record)
{
    const double speed = task->counting.ramp_speed_V_per_s;
    if (record->has_times || (speed == 0 && window->fit.parameters.background == 0))
        return;
    const double used_speed = speed > 0 ? speed : 1;
    for (size_t mark = 0; mark < record->mark_count; mark++)
        record->time_s[mark] = (record->barrier_V[0] - record->barrier_V[mark]) / used_speed;
    record->has_times = task->counting.by_time = true;
    task->counting.dead_time_s *= speed > 0;
    task->background *= used_speed;
    window->fit.parameters.background *= used_speed;
}

enum tpar_status feedback_fit(struct task *task, struct window *window,
                              struct tpar_record **shifted, double *magnification)
{
    const double counts = window->end.counts - window->start.counts;
    if (task->stated.has_to) /* The same counts, wherever they are shifted to. */
        task->counts = fmax(round(window_net_counts(task, window)), 2);
    task->stated.has_to = false;
    struct tpar_record *record = *shifted =
        record_excerpt(task->counting.record, window->start, window->end.counts + counts + 20,
                       window->fit.parameters.thermal_V);
    double *barrier_V = record ? calloc(record->mark_count, 2 * sizeof(double)) : NULL;
    if (!barrier_V)
        return TPAR_OUT_OF_MEMORY;
    double *escapes = barrier_V + record->mark_count;
    for (size_t mark = 0; mark < record->mark_count; mark++)
        barrier_V[mark] = record->barrier_V[mark];
    count_escapes(task, window, record, escapes);

    task->counting.record = record;
    task->model.without_feedback = true;
    window_update_shape(task, window);
    give_times(task, window, record);
    window->onset = record_cut_at_barrier(record, window->onset.barrier_V, 0);
    window->start = record_cut_at_barrier(record, window->start.barrier_V, 0);
    window->top = record_cut_at_barrier(record, window->top.barrier_V, 0);
    const struct cut top = record_cut_at_barrier(record, task->stated.from_V, 0);
    const enum tpar_status status =
        iterate(task, &(struct unshifted){barrier_V, escapes, record, top}, window, magnification);
    free(barrier_V);
    return status;
}
