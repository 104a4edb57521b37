#include "daemon/fit/task.h"

#include <math.h>

#include "daemon/fit/constants.h"
#include "daemon/fit/curves/curves.h"

#define USUAL_SHARE 0.25

struct task task_from_options(const struct tpar_record *record, const struct tpar_setup *options,
                              const struct survey *survey, bool allow_constraint)
{
    const bool free_amplitude =
        options->free_amplitude || options->four_parameter || record->is_charge;
    const double per_V =
        tpar_debye_cylinder_count(1 / VOLTS_PER_KELVIN, options->table ? 1 : options->length_m);
    const enum tpar_background mode =
        record->is_charge ? TPAR_BACKGROUND_PER_SECOND : options->background_mode;
    const bool uses_window = options->model != TPAR_MODEL_LINE;
    const double unit = survey->clusters.variance;
    const double efficiency = options->efficiency * survey->clusters.size / unit;
    struct task task = {
        .counting = {record, record->has_times && mode != TPAR_BACKGROUND_PER_VOLT,
                     record->is_charge ? 0 : options->dead_time_s, options->ramp_speed_V_per_s,
                     .is_paralysable = options->is_paralysable, .excess_variance = unit - 1},
        .model = {options->table ? &trap_curve : &beck_curve,
                  plasma_from_options(options, allow_constraint && !options->table),
                  free_amplitude ? 0 : efficiency * per_V, .gain_error = options->gain_error,
                  .table = options->table, .response = survey_response(survey, options)},
        .background_mode = mode,
        .background = record->is_charge ? 0 : options->background / unit,
        .efficiency = efficiency,
        .particles_per_V = per_V,
        .share = uses_window && options->window_share > 0 ? options->window_share : USUAL_SHARE,
        .counts = uses_window ? options->window_counts / unit : 0,
        .stated = uses_window ? options->window : (struct stated_window){0},
    };
    if (record->is_charge) {
        task.may_widen = options->window_share == 0 && task.counts == 0;
        task.tail_s = options->response_time_s;
        task.model.response.decay_V = 0; /* The filter has the tail, as it shapes the noise too. */
    }
    if (mode == TPAR_BACKGROUND_PER_SECOND && !record->has_times)
        task.background /= options->ramp_speed_V_per_s;
    return task;
}

bool task_states_background(const struct task *task)
{
    return task->background_mode == TPAR_BACKGROUND_PER_VOLT ||
           task->background_mode == TPAR_BACKGROUND_PER_SECOND;
}
