#include "drivers/file/timed.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "drivers/file/column_copy.h"
#include "drivers/file/notes.h"
#include "proto/memory.h"

#define LATEST_PRECISE_TIME_s 1e7 /* A double holds it to 2 ns. */

enum {
    MAX_CHANNEL = 255
};

static void infer(struct roles *roles, enum role role, const struct column *column,
                  struct shot *shot)
{
    roles->column[role] = column;
    notes_add(shot->notes, "column %td was taken as the %s; see --%s-column",
              column - roles->table->columns + 1, role_names[role], role_names[role]);
}

/* Without names: a lone column is time. Of two it is the first, unless that numbers channels. */
static void infer_time(struct roles *roles, struct shot *shot)
{
    const struct column *spare[2];
    const size_t count = roles_spare(roles, spare);
    if (count == 0 || count > 2 || *spare[0]->name)
        return;
    const bool is_second = count == 2 && column_is_whole(roles->table, spare[0], MAX_CHANNEL) &&
                           !column_is_whole(roles->table, spare[1], MAX_CHANNEL) &&
                           !times_are_mostly_even(spare[0]->values, roles->table->row_count);
    infer(roles, ROLE_TIME, spare[is_second], shot);
}

/* With a ramp from outside, a file is a trace if it has a detector column, or else photon times. */
static bool infer_beside_ramp(struct roles *roles, const struct shot_request *request,
                              struct shot *shot, struct error *error)
{
    const struct table *table = roles->table;
    const bool is_sampled = !isnan(request->sample_period_s);
    if (!roles->column[ROLE_TIME] && !is_sampled)
        infer_time(roles, shot);
    const struct column *time = roles->column[ROLE_TIME], *spare[2];
    if (!time && !is_sampled)
        return roles_fail(
            roles, "no column is named as time; give --time-column or --sample-period", error);
    if (time && !column_values(time, error))
        return false;
    if (roles->column[ROLE_DETECTOR] || roles->column[ROLE_CHANNEL])
        return true;

    const size_t count = roles_spare(roles, spare);
    if (is_sampled || (count > 0 && (column_unit_SI(spare[0], DIMENSION_VOLTAGE) > 0 ||
                                     times_are_mostly_even(time->values, table->row_count)))) {
        if (count != 1)
            return roles_fail(roles, "the times are a trace's; choose its --detector-column",
                              error);
        infer(roles, ROLE_DETECTOR, spare[0], shot);
    } else if (count == 1 && column_is_whole(table, spare[0], MAX_CHANNEL) &&
               (!*spare[0]->name || !isnan(request->channel))) {
        infer(roles, ROLE_CHANNEL, spare[0], shot);
    } else if (count > 0 && !*spare[0]->name) {
        return roles_fail(roles, "give --detector-column for a trace, or --channel-column for tags",
                          error);
    } else if (count > 0) {
        notes_add(shot->notes,
                  "every row was taken as one photon, whatever \"%s\" holds; see "
                  "--channel-column and --detector-column",
                  spare[0]->name);
    }
    return true;
}

/* A file on its own must have both ramp and detector. One name is enough to tell two columns. */
static bool infer_alone(struct roles *roles, struct shot *shot, struct error *error)
{
    const struct column *spare[2];
    const size_t count = roles_spare(roles, spare);
    const bool has_ramp = roles->column[ROLE_RAMP], has_detector = roles->column[ROLE_DETECTOR];
    if (has_ramp && has_detector)
        return true;
    if (count == 1 && has_ramp != has_detector) {
        infer(roles, has_ramp ? ROLE_DETECTOR : ROLE_RAMP, spare[0], shot);
        return true;
    }
    if (count + has_ramp + has_detector >= 2)
        return roles_fail(roles, "choose the --ramp-column and the --detector-column", error);
    return roles_fail(roles,
                      has_ramp
                          ? "there is a ramp but no detector; a ramp on its own goes with --ramp"
                          : "there is no ramp; give --ramp FILE, or --ramp-from and --ramp-to",
                      error);
}

static bool take_times(const struct roles *roles, const struct shot_request *request,
                       struct shot *shot, struct error *error)
{
    struct series *series = &shot->detector;
    series->count = roles->table->row_count;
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
    series->time_s = memory_new(series->count, sizeof(double));
    for (size_t i = 0; i < series->count; i++)
        series->time_s[i] = (double)i * request->sample_period_s;
    return true;
}

static bool fail_channels(const double *channels, size_t count, const char *problem,
                          const char *path, struct error *error)
{
    size_t tags[MAX_CHANNEL + 1] = {0};
    for (size_t i = 0; i < count; i++)
        if (channels[i] >= 0 && channels[i] <= MAX_CHANNEL)
            tags[(size_t)channels[i]]++;
    char list[300] = "";
    for (size_t channel = 0, length = 0; channel <= MAX_CHANNEL && length < sizeof list; channel++)
        if (tags[channel] > 0)
            length += (size_t)snprintf(list + length, sizeof list - length, "%s%zu (%zu tags)",
                                       length ? ", " : "", channel, tags[channel]);
    return FAIL(error, "%s: %s. Channels: %s", path, problem, list);
}

static bool keep_one_channel(const struct roles *roles, double wanted, struct shot *shot,
                             struct error *error)
{
    const char *path = roles->table->path;
    if (!roles->column[ROLE_CHANNEL])
        return isnan(wanted) || roles_fail(roles, "--channel needs a --channel-column", error);
    const double *channels = column_values(roles->column[ROLE_CHANNEL], error);
    if (!channels)
        return false;

    struct series *tags = &shot->detector;
    size_t kept = 0;
    for (size_t i = 0; i < tags->count; i++)
        if (channels[i] == (isnan(wanted) ? channels[0] : wanted)) {
            tags->time_s[kept] = tags->time_s[i];
            tags->lines[kept++] = tags->lines[i];
        }
    if (kept == 0)
        return fail_channels(channels, tags->count, "no tag has that --channel", path, error);
    if (kept < tags->count && isnan(wanted))
        return fail_channels(channels, tags->count, "choose the detector's --channel", path, error);
    tags->count = kept;
    return true;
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
        column_ramp_meaning(column, *column->name ? RAMP_IS_MONITOR : RAMP_IS_UNTOLD);
    shot->ramp.values = column_copy_quantity(shot, roles, ROLE_RAMP, unit, error);
    shot->ramp.lines = column_copy_lines(roles->table);
    shot->ramp.count = roles->table->row_count;
    return shot->ramp.values;
}

static bool take_own_ramp(const struct roles *roles, const struct shot_request *request,
                          struct shot *shot, struct error *error)
{
    shot->has_own_ramp = true;
    shot->ramp.time_s = memcpy(memory_new(shot->detector.count, sizeof(double)),
                               shot->detector.time_s, shot->detector.count * sizeof(double));
    return take_ramp_column(roles, request, shot, error) &&
           series_order(&shot->ramp, roles->table->path, error);
}

/* Puts the samples on an exact grid, whatever rounding their times suffered in print. */
static void make_even(struct series *series, double period_s)
{
    for (size_t i = 1; i < series->count; i++)
        series->time_s[i] = series->time_s[0] + (double)i * period_s;
}

static bool read_trace(const struct roles *roles, const struct shot_request *request,
                       struct shot *shot, struct error *error)
{
    const char *path = roles->table->path;
    struct series *trace = &shot->detector;
    const struct unit_choice unit = {DIMENSION_VOLTAGE, request->detector_unit_V,
                                     "--detector-unit"};
    shot->kind = holds_counts(roles, request, shot) ? SHOT_COUNT_TRACE : SHOT_ANALOG_TRACE;
    trace->values = shot->kind == SHOT_COUNT_TRACE
                        ? column_copy_counts(shot, roles, ROLE_DETECTOR, error)
                        : column_copy_quantity(shot, roles, ROLE_DETECTOR, unit, error);
    if (!trace->values ||
        (!request_has_ramp(request) && !shot->is_programmed &&
         !take_own_ramp(roles, request, shot, error)) ||
        !series_order(trace, path, error))
        return false;
    if (trace->count < 2)
        return FAIL(error, "%s: a trace needs more than one row", path);

    size_t culprit = 0;
    shot->sample_period_s = isnan(request->sample_period_s) ? series_period_s(trace, &culprit)
                                                            : request->sample_period_s;
    if (shot->sample_period_s == 0)
        return FAIL(error,
                    "%s:%u: the samples are not evenly spaced: time goes from %.12g s to %.12g s. "
                    "If no row is missing or repeated, give --sample-period",
                    path, trace->lines[culprit], trace->time_s[culprit - 1],
                    trace->time_s[culprit]);
    make_even(trace, shot->sample_period_s);
    make_even(&shot->ramp, shot->sample_period_s);
    return true;
}

static bool read_ramp_table(const struct shot_request *request, struct shot *shot,
                            struct error *error)
{
    struct roles roles = {request->ramp_table};
    if (!roles_choose(&roles, ROLE_TIME, request->ramp_time_column, error) ||
        !roles_choose(&roles, ROLE_RAMP, request->columns[ROLE_RAMP], error) ||
        !roles_recognise(&roles, ROLE_TIME, error) || !roles_recognise(&roles, ROLE_RAMP, error))
        return false;
    const struct column *spare[2];
    const size_t count = roles_spare(&roles, spare);
    if (!roles.column[ROLE_TIME] && count == (roles.column[ROLE_RAMP] ? 1 : 2))
        roles.column[ROLE_TIME] = spare[0];
    if (!roles.column[ROLE_RAMP] && roles_spare(&roles, spare) == 1)
        roles.column[ROLE_RAMP] = spare[0];
    if (!roles.column[ROLE_TIME] || !roles.column[ROLE_RAMP])
        return roles_fail(&roles, "choose the --ramp-time-column and the --ramp-column", error);

    struct series *ramp = &shot->ramp;
    const struct unit_choice unit = {DIMENSION_TIME, request->ramp_time_unit_s, "--ramp-time-unit"};
    ramp->time_s = column_copy_quantity(shot, &roles, ROLE_TIME, unit, error);
    if (!ramp->time_s || !take_ramp_column(&roles, request, shot, error) ||
        !series_order(ramp, roles.table->path, error))
        return false;
    size_t culprit;
    const double period_s = series_period_s(ramp, &culprit);
    if (period_s > 0 && ramp->count >= SHOT_SAMPLED_RAMP_ROWS)
        make_even(ramp, period_s);
    for (size_t i = 0; i < ramp->count && !isnan(request->ramp_start_s); i++)
        ramp->time_s[i] += request->ramp_start_s;
    return ramp->time_s[ramp->count - 1] > ramp->time_s[0] ||
           FAIL(error, "%s: a ramp needs at least two different times", roles.table->path);
}

static bool make_straight_ramp(const struct shot_request *request, const char *path,
                               struct shot *shot, struct error *error)
{
    const struct series *trace = &shot->detector;
    double start_s = isnan(request->ramp_start_s) ? 0 : request->ramp_start_s;
    double end_s = start_s + request->ramp_duration_s;
    if (isnan(end_s) && shot->kind == SHOT_PHOTONS)
        return FAIL(error, "%s: photon times do not show when the ramp ends; give --ramp-duration",
                    path);
    if (isnan(end_s)) {
        start_s = isnan(request->ramp_start_s) ? trace->time_s[0] : start_s;
        end_s = trace->time_s[trace->count - 1];
        notes_add(shot->notes,
                  "the ramp was taken to last from %.9g s to the last sample, at %.9g s; "
                  "see --ramp-duration",
                  start_s, end_s);
    }
    shot->ramp = series_line(start_s, request->ramp_from_V, end_s, request->ramp_to_V);
    shot->ramp_meaning = RAMP_IS_BARRIER;
    return end_s > start_s || FAIL(error, "%s: the ramp ends before it starts", path);
}

bool timed_read(struct roles *roles, const struct shot_request *request, struct shot *shot,
                struct error *error)
{
    const char *path = roles->table->path;
    shot->is_programmed = request->has_program && !request_has_ramp(request) &&
                          !roles->column[ROLE_RAMP] && request->ramp_meaning == RAMP_IS_UNTOLD;
    shot->program_start_s = isnan(request->ramp_start_s) ? 0 : request->ramp_start_s;
    if (!(request_has_ramp(request) || shot->is_programmed
              ? infer_beside_ramp(roles, request, shot, error)
              : infer_alone(roles, shot, error)) ||
        !take_times(roles, request, shot, error))
        return false;

    if (roles->column[ROLE_DETECTOR]) {
        if (!read_trace(roles, request, shot, error))
            return false;
    } else {
        shot->kind = SHOT_PHOTONS;
        if (!keep_one_channel(roles, request->channel, shot, error) ||
            !series_order(&shot->detector, path, error))
            return false;
    }
    if (request_has_ramp(request) && roles->column[ROLE_RAMP])
        notes_add(shot->notes, "the ramp that was given takes the place of the column \"%s\"",
                  roles->column[ROLE_RAMP]->name);
    if (request->ramp_table)
        return read_ramp_table(request, shot, error);
    return !request_has_ramp(request) || make_straight_ramp(request, path, shot, error);
}
