#include "daemon/fit/line_fit.h"

#include "daemon/fit/curves/curves.h"
#include "daemon/fit/goodness.h"
#include "daemon/fit/search.h"
#include "daemon/fit/stated_window.h"

#define USUAL_SHARE 0.05
#define WIDEST_SHARE 0.075

#define FIRST_COUNTS 32.0
#define GROWTH 3.0
#define WIDEST_CLEAR_INTERVAL 2.0 /* Its high end over its low end. */

static void choose_line(struct task *task)
{
    task->model.kind = &line_curve;
    task->model.amplitude_per_V = task->particles_per_V = 0;
    task->model.response = (struct response){0}; /* A delay only shifts a line. */
}

enum tpar_status line_fit_guided(const struct tpar_setup *options,
                                 const struct measurement *measurement, struct task *task,
                                 struct window *window)
{
    const bool is_chosen = options->model == TPAR_MODEL_LINE;
    task->share = is_chosen && options->window_share > 0 ? options->window_share : USUAL_SHARE;
    task->may_widen = false;
    task->counts = is_chosen ? options->window_counts : 0;
    task->stated = is_chosen ? options->window : (struct stated_window){0};
    if (stated_window_is_given(&task->stated) && !stated_window_place(&measurement->pilot, task))
        return TPAR_WINDOW_OUTSIDE;
    if (model_has_free_amplitude(&task->model))
        window->shape = measurement->pilot.shape; /* It has seen more of the bend. */
    model_undo_response(&task->model, &window->shape);
    const struct cut end = window_end(task, window);
    if (!window_rebin(task, end, window))
        return TPAR_TOO_FEW_COUNTS;

    window->fit.parameters.centre_V = end.barrier_V;
    window->fit.parameters.cylinder_counts = shape_counts_above(&window->shape, end.barrier_V) / 2;
    choose_line(task);
    return window_fit_bins(task, window);
}

bool line_is_past_bend(const struct tpar_setup *options, const struct measurement *measurement)
{
    const struct stated_window *stated = &measurement->task.stated;
    const double counts = stated->has_to
                              ? shape_counts_above(&measurement->pilot.shape, stated->to_V)
                              : options->window_counts * measurement->window.noise.per_signal;
    return counts > 0 ? counts > WIDEST_SHARE * measurement->pilot.fit.parameters.cylinder_counts
                      : options->window_share > WIDEST_SHARE;
}

/* A window that only just passes the test already holds some of the bend, so where a wider one
 * fails, the one before that is taken. */
struct tpar_temperature line_fit_alone(struct task task)
{
    choose_line(&task);
    task.counts = FIRST_COUNTS;
    task.stated = (struct stated_window){0};
    struct window window;
    struct tpar_temperature sure = NO_TEMPERATURE, widest = NO_TEMPERATURE;
    bool fits = search_record(&task, &window) == TPAR_OK;
    while (fits && goodness_p_value(&task, &window, false) >= FALSE_ALARM_CHANCE) {
        const struct tpar_temperature line = window_temperature(&task, &window);
        sure = widest;
        widest = line.high_K < WIDEST_CLEAR_INTERVAL * line.low_K ? line : NO_TEMPERATURE;
        if (window.incomplete || task.counting.record->is_charge)
            return widest;
        task.counts *= GROWTH;
        fits = window_refine(&task, &window) == TPAR_OK;
    }
    return isnan(sure.value_K) ? widest : sure;
}
