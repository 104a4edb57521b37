#include "drivers/file/timed.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "drivers/file/column_copy.h"
#include "drivers/file/gaps.h"
#include "drivers/file/notes.h"
#include "drivers/file/over_range.h"
#include "drivers/file/timed_roles.h"

#define LATEST_PRECISE_TIME_s 1e7 /* A double holds it to 2 ns. */

static bool take_times(const struct roles *roles, const struct shot_request *request,
                       struct shot *shot, struct error *error)
{
    struct series *series = &shot->detector;
    series->count = roles->table->row_count;
    series->is_borrowed = roles->table->is_disposable;
    series->lines = column_copy_lines(roles->table);
    if (roles->column[ROLE_TIME]) {
        const struct unit_choice unit = {DIMENSION_TIME, request->time_unit_s, "--time-unit"};
        series->time_s = column_copy_quantity(shot, roles, ROLE_TIME, unit, error);
        if (series->time_s && fabs(series->time_s[0]) > LATEST_PRECISE_TIME_s)
            notes_add(shot->notes,
                      "times this large are held only to about %.0e s; count them from "
                      "the start of the run",
                      fabs(series->time_s[0]) * DBL_EPSILON);
        return series->time_s;
    }
    series->period_s = request->sample_period_s;
    return true;
}

/* Returns the channel with most tags. */
static double lack_channel(const double *channels, size_t count, const char *problem,
                           const struct lacks *lacks)
{
    size_t tags[SHOT_MAX_CHANNEL + 1] = {0}, busiest = 0;
    for (size_t i = 0; i < count; i++)
        if (channels[i] >= 0 && channels[i] <= SHOT_MAX_CHANNEL)
            tags[(size_t)channels[i]]++;
    char list[300] = "";
    for (size_t channel = 0, length = 0; channel <= SHOT_MAX_CHANNEL && length < sizeof list;
         channel++) {
        if (tags[channel] > 0)
            length += (size_t)snprintf(list + length, sizeof list - length, "%s%zu (%zu tags)",
                                       length ? ", " : "", channel, tags[channel]);
        busiest = tags[channel] > tags[busiest] ? channel : busiest;
    }
    lacks_add(lacks, "%s. Channels: %s", problem, list);
    return (double)busiest;
}

static bool keep_one_channel(const struct roles *roles, double wanted, struct shot *shot,
                             struct error *error)
{
    if (!roles->column[ROLE_CHANNEL]) {
        if (!isnan(wanted))
            roles_lack(roles, "--channel needs a --channel-column");
        return true;
    }
    const double *channels = column_values(roles->column[ROLE_CHANNEL], error);
    if (!channels)
        return false;

    struct series *tags = &shot->detector;
    double channel = isnan(wanted) ? channels[0] : wanted;
    size_t matches = 0, kept = 0;
    for (size_t i = 0; i < tags->count; i++)
        matches += channels[i] == channel;
    if (matches == 0)
        channel = lack_channel(channels, tags->count, "no tag has that --channel", &shot->lacks);
    else if (matches < tags->count && isnan(wanted))
        channel =
            lack_channel(channels, tags->count, "choose the detector's --channel", &shot->lacks);
    for (size_t i = 0; i < tags->count; i++)
        if (channels[i] == channel) {
            tags->time_s[kept] = tags->time_s[i];
            tags->lines[kept++] = tags->lines[i];
        }
    tags->count = kept;
    return kept > 0;
}

/* A counter's samples are whole and, before the plasma comes, mostly zero. */
static bool holds_counts(const struct roles *roles, const struct shot_request *request,
                         struct shot *shot)
{
    const struct column *column = roles->column[ROLE_DETECTOR];
    if (column_unit_SI(column, DIMENSION_VOLTAGE) > 0 || !isnan(request->detector_unit_V))
        return false;
    if (request->detector_is_counts || column_names_counts(column))
        return true;
    if (*column->unit || !column_is_whole(roles->table, column, INT32_MAX))
        return false;
    size_t zeros = 0, ones = 0;
    for (size_t row = 0; row < roles->table->row_count; row++) {
        zeros += column->values[row] == 0;
        ones += column->values[row] == 1;
    }
    if (ones == 0 || 10 * zeros < roles->table->row_count)
        return false;
    notes_add(shot->notes,
              "the detector's whole numbers were taken as counts; see --detector-unit");
    return true;
}

static bool take_ramp_column(const struct roles *roles, const struct shot_request *request,
                             struct shot *shot, struct error *error)
{
    const struct column *column = roles->column[ROLE_RAMP];
    const struct unit_choice unit = {DIMENSION_VOLTAGE, request->voltage_unit_V, "--voltage-unit"};
    shot->ramp_meaning =
        request_ramp_meaning(request, column, *column->name ? RAMP_IS_MONITOR : RAMP_IS_UNTOLD);
    shot->ramp.values = column_copy_quantity(shot, roles, ROLE_RAMP, unit, error);
    shot->ramp.count = roles->table->row_count;
    shot->ramp.is_borrowed = roles->table->is_disposable;
    return shot->ramp.values;
}

/* The trace is in order and even by now, and its lines are of no more use to it. */
static void align_own_ramp(struct series *trace, struct series *ramp)
{
    ramp->start_s = trace->start_s;
    ramp->period_s = trace->period_s;
    ramp->lines = trace->lines;
    trace->lines = NULL;
    if (ramp->lines[0] > ramp->lines[ramp->count - 1])
        array_reverse(ramp->values, ramp->count);
}

static bool make_trace_even(const struct shot_request *request, const char *path,
                            struct series *trace, struct error *error)
{
    if (trace->time_s && !series_order(trace, path, error))
        return false;
    if (trace->count < 2)
        return FAIL(error, "%s: a trace needs more than one row", path);

    size_t culprit = 0;
    const double period_s = isnan(request->sample_period_s) ? series_period_s(trace, &culprit)
                                                            : request->sample_period_s;
    if (period_s == 0)
        return FAIL(error,
                    "%s:%u: the samples are not evenly spaced: time goes from %.12g s to %.12g s. "
                    "If no row is missing or repeated, give --sample-period",
                    path, trace->lines[culprit], series_time_s(trace, culprit - 1),
                    series_time_s(trace, culprit));
    series_make_even(trace, period_s);
    return true;
}

static bool read_trace(const struct roles *roles, const struct shot_request *request,
                       struct shot *shot, struct error *error)
{
    struct series *trace = &shot->detector;
    const struct unit_choice unit = {DIMENSION_VOLTAGE, request->detector_unit_V,
                                     "--detector-unit"};
    shot->kind = holds_counts(roles, request, shot) ? SHOT_COUNT_TRACE : SHOT_ANALOG_TRACE;
    trace->values = shot->kind == SHOT_COUNT_TRACE
                        ? column_copy_counts(shot, roles, ROLE_DETECTOR, error)
                        : column_copy_quantity(shot, roles, ROLE_DETECTOR, unit, error);
    shot->has_own_ramp = !request_has_ramp(request) && !shot->is_programmed;
    if (!trace->values || (shot->has_own_ramp && !take_ramp_column(roles, request, shot, error)) ||
        !make_trace_even(request, roles->table->path, trace, error))
        return false;
    if (shot->has_own_ramp)
        align_own_ramp(trace, &shot->ramp);
    if (shot->kind == SHOT_ANALOG_TRACE)
        shot->rails_V = over_range_clip(trace->values, trace->count, shot->notes);
    return true;
}

static bool read_photons(const struct roles *roles, const struct shot_request *request,
                         struct shot *shot, struct error *error)
{
    shot->kind = SHOT_PHOTONS;
    if (!roles->column[ROLE_TIME])
        return roles_fail(roles, "photon times need a --time-column", error);
    return keep_one_channel(roles, request->channel, shot, error) &&
           series_order(&shot->detector, roles->table->path, error);
}

static bool read_detector(struct roles roles, const struct shot_request *request, struct shot *shot,
                          struct error *error)
{
    if (request_has_ramp(request) && roles.column[ROLE_RAMP]) {
        notes_add(shot->notes, "the ramp that was given takes the place of the column \"%s\"",
                  roles.column[ROLE_RAMP]->name);
        roles.column[ROLE_RAMP] = NULL;
    }
    const uint32_t *lines = roles.table->lines;
    struct table view;
    const bool is_read =
        gaps_trim(&roles, &view, shot->notes, error) && take_times(&roles, request, shot, error) &&
        (roles.column[ROLE_DETECTOR] ? read_trace : read_photons)(&roles, request, shot, error);
    /* Rows that were left out took their time. */
    if (is_read && !roles.column[ROLE_TIME]) {
        shot->detector.start_s = (double)(view.lines - lines) * shot->detector.period_s;
        shot->ramp.start_s = shot->has_own_ramp ? shot->detector.start_s : 0;
    }
    free(view.columns);
    return is_read;
}

static bool assign_ramp_roles(struct roles *roles, const struct shot_request *request,
                              struct error *error)
{
    const char *const choices[ROLE_COUNT] = {
        [ROLE_TIME] = request->ramp_time_column, [ROLE_RAMP] = request->columns[ROLE_RAMP]};
    if (!roles_choose(roles, choices, error))
        return false;
    roles_recognise(roles, ROLE_TIME);
    roles_recognise(roles, ROLE_RAMP);
    const struct column *spare[2];
    const size_t count = roles_spare(roles, spare);
    const size_t vacancies = !roles->column[ROLE_TIME] + !roles->column[ROLE_RAMP];
    if (count < vacancies)
        return roles_fail(roles, "a ramp needs a column of times and one of voltages", error);
    if (vacancies > 0 && count > vacancies)
        roles_lack(roles, "choose the --ramp-time-column and the --ramp-column");
    if (!roles->column[ROLE_RAMP])
        roles->column[ROLE_RAMP] = spare[vacancies - 1];
    if (!roles->column[ROLE_TIME])
        roles->column[ROLE_TIME] = spare[0];
    return true;
}

static bool take_ramp_table(const struct roles *roles, const struct shot_request *request,
                            struct shot *shot, struct error *error)
{
    struct series *ramp = &shot->ramp;
    const struct unit_choice unit = {DIMENSION_TIME, request->ramp_time_unit_s, "--ramp-time-unit"};
    ramp->time_s = column_copy_quantity(shot, roles, ROLE_TIME, unit, error);
    ramp->lines = column_copy_lines(roles->table);
    if (!ramp->time_s || !take_ramp_column(roles, request, shot, error) ||
        !series_order(ramp, roles->table->path, error))
        return false;
    size_t culprit;
    const double period_s = series_period_s(ramp, &culprit);
    for (size_t i = 0; i < ramp->count && !isnan(request->ramp_start_s); i++)
        ramp->time_s[i] += request->ramp_start_s;
    if (period_s > 0 && ramp->count >= SHOT_SAMPLED_RAMP_ROWS)
        series_make_even(ramp, period_s);
    return series_time_s(ramp, ramp->count - 1) > series_time_s(ramp, 0) ||
           FAIL(error, "%s: a ramp needs at least two different times", roles->table->path);
}

static bool read_ramp_table(const struct shot_request *request, struct shot *shot,
                            struct error *error)
{
    struct roles roles = {request->ramp_table, &shot->lacks, .is_ramp_table = true};
    struct table view = {0};
    const bool is_read = assign_ramp_roles(&roles, request, error) &&
                         gaps_trim(&roles, &view, shot->notes, error) &&
                         take_ramp_table(&roles, request, shot, error);
    free(view.columns);
    return is_read;
}

static bool make_straight_ramp(const struct shot_request *request, const struct table *table,
                               struct shot *shot, struct error *error)
{
    const struct series *trace = &shot->detector;
    double start_s = isnan(request->ramp_start_s) ? 0 : request->ramp_start_s;
    double end_s = start_s + request->ramp_duration_s;
    if (isnan(end_s) && shot->kind == SHOT_PHOTONS && !request->ramp_is_guessed)
        lacks_add(&shot->lacks,
                  "photon times do not show when the ramp ends; give --ramp-duration");
    else if (isnan(end_s) && trace->count < table->row_count && !request->ramp_is_guessed)
        lacks_add(&shot->lacks,
                  "the detector is empty in the first or last rows, so they do not show "
                  "when the ramp runs; give --ramp-start and --ramp-duration");
    if (isnan(end_s)) {
        start_s = isnan(request->ramp_start_s) ? series_time_s(trace, 0) : start_s;
        end_s = series_time_s(trace, trace->count - 1);
        notes_add(shot->notes,
                  "the ramp was taken to last from %.9g s to the last sample, at %.9g s; "
                  "see --ramp-duration",
                  start_s, end_s);
    }
    shot->ramp = series_line(start_s, request->ramp_from_V, end_s, request->ramp_to_V);
    shot->ramp_meaning = RAMP_IS_BARRIER;
    return end_s > start_s || FAIL(error, "%s: the ramp ends before it starts", table->path);
}

bool timed_read(struct roles *roles, const struct shot_request *given, struct shot *shot,
                struct error *error)
{
    struct shot_request request = *given;
    shot->is_programmed = request.has_program && !request_has_ramp(&request) &&
                          !roles->column[ROLE_RAMP] && request.ramp_meaning == RAMP_IS_UNTOLD;
    shot->program_start_s = isnan(request.ramp_start_s) ? 0 : request.ramp_start_s;
    shot->rails_V = (struct extremes){NAN, NAN};
    if (!timed_roles_complete(roles, &request, shot, error) ||
        !read_detector(*roles, &request, shot, error))
        return false;
    if (request.ramp_table)
        return read_ramp_table(&request, shot, error);
    return !request_has_ramp(&request) || make_straight_ramp(&request, roles->table, shot, error);
}
