#include "daemon/fit/locate.h"

#include <math.h>
#include <string.h>

#include "daemon/fit/detector/dead_time.h"
#include "daemon/fit/detector/detected.h"
#include "daemon/fit/search.h"
#include "daemon/fit/stated_window.h"

#define SAME_DEAD_TIME_SHARE 0.05

void locate_start_cold(struct measurement *measurement)
{
    const size_t windows_bytes = offsetof(struct measurement, task);
    window_clear(&measurement->pilot);
    window_clear(&measurement->window);
    memset((char *)measurement + windows_bytes, 0, sizeof *measurement - windows_bytes);
}

/* An early guess at the onset may have been wrong, so it is made again as the counts double. */
bool locate_can_start_warm(const struct measurement *measurement, const struct tpar_record *record)
{
    const double counts = record_end(record).counts;
    const double onset_counts = measurement->pilot.onset.counts;
    return measurement->is_warm &&
           counts - onset_counts < 2 * (measurement->searched_counts - onset_counts);
}

const struct window *locate_widest(const struct measurement *measurement)
{
    const struct window *pilot = &measurement->pilot, *window = &measurement->window;
    const bool is_wider = measurement->has_fit && measurement->task.stated.has_to &&
                          window->end.barrier_V < pilot->bins.last.barrier_V;
    return is_wider ? window : pilot;
}

static enum tpar_status fit_window(enum thoroughness thoroughness, struct measurement *measurement)
{
    struct task *task = &measurement->task;
    struct task pilot_task = *task;
    pilot_task.stated = (struct stated_window){0};
    if (model_has_free_amplitude(&task->model))
        pilot_task.share = fmax(task->share, BEND_SHARE);

    const bool is_final = thoroughness == MEASURE_FINAL;
    pilot_task.is_provisional = !is_final;
    enum tpar_status status = TPAR_NOT_CONVERGED;
    if (locate_can_start_warm(measurement, task->counting.record))
        status = window_refine(&pilot_task, &measurement->pilot);
    if (status != TPAR_OK) {
        measurement->searched_counts = record_end(task->counting.record).counts;
        bursts_find(task->counting.record, task->counting.excess_variance,
                    is_final ? BURSTS_ALL : BURSTS_THAT_MATTER, &pilot_task.counting.bursts);
        status = search_record(&pilot_task, &measurement->pilot);
        task->counting = pilot_task.counting;
    }
    measurement->is_warm = status == TPAR_OK;
    if (status != TPAR_OK)
        return status;

    struct window *window = &measurement->window;
    window_copy(window, &measurement->pilot);
    const bool is_stated = stated_window_is_given(&task->stated);
    if (is_stated && !stated_window_place(window, task))
        return TPAR_WINDOW_OUTSIDE;
    if (pilot_task.share != task->share && task->counts == 0 && !task->stated.has_to)
        return window_fit_to(task, window_end(task, window), window);
    return is_stated ? window_refine(task, window) : TPAR_OK;
}

enum tpar_status locate_plasma(struct task task, enum thoroughness thoroughness,
                               struct measurement *measurement)
{
    const struct counting stated = task.counting;
    if (measurement->is_warm)
        task.counting.bursts = measurement->task.counting.bursts;
    else
        measurement->dead_time_share = 1;
    task.counting.dead_time_s *= measurement->dead_time_share;
    measurement->task = task;
    const enum tpar_status status = fit_window(thoroughness, measurement);
    const struct window *window = &measurement->window;
    if (status == TPAR_OK && task.model.response.apply)
        measurement->task.efficiency *= detected_regularity(&task.model, &window->fit.parameters);
    if (status != TPAR_OK || stated.dead_time_s == 0)
        return status;
    const double share = dead_time_share(&stated, window->start, window->end);
    if (fabs(share - measurement->dead_time_share) < SAME_DEAD_TIME_SHARE)
        return status;
    measurement->dead_time_share = share;
    measurement->task.counting.dead_time_s = share * stated.dead_time_s;
    return fit_window(thoroughness, measurement);
}
