#include "drivers/file/shot_reader.h"

#include <math.h>
#include <stdlib.h>

#include "drivers/file/column_copy.h"
#include "drivers/file/notes.h"
#include "drivers/file/timed.h"
#include "proto/memory.h"
#include "proto/settings.h"

static bool take_voltages(const struct roles *roles, enum role role,
                          const struct shot_request *request, struct shot *shot,
                          struct error *error)
{
    const struct unit_choice unit = {DIMENSION_VOLTAGE, request->voltage_unit_V, "--voltage-unit"};
    const struct column *column = roles->column[role];
    shot->ramp_meaning = column_ramp_meaning(column, column_names_escapes(column) ? RAMP_IS_BARRIER
                                                                                  : RAMP_IS_UNTOLD);
    shot->count = roles->table->row_count;
    shot->voltage_V = column_copy_quantity(shot, roles, role, unit, error);
    return shot->voltage_V;
}

struct bin {
    double centre_V, counts;
    uint32_t line;
};

static int compare_bins(const void *first, const void *second)
{
    const struct bin *a = first, *b = second;
    if (a->centre_V != b->centre_V)
        return a->centre_V < b->centre_V ? -1 : 1;
    return a->line < b->line ? -1 : 1;
}

/* Bins with one centre are a repeated row, two runs in one file, or a trace that lacks its time. */
static bool sort_bins(const struct table *table, struct shot *shot, struct error *error)
{
    struct bin *bins = memory_new(shot->count, sizeof(struct bin));
    for (size_t i = 0; i < shot->count; i++)
        bins[i] = (struct bin){shot->voltage_V[i], shot->counts[i], table->lines[i]};
    qsort(bins, shot->count, sizeof(struct bin), compare_bins);
    bool distinct = true;
    for (size_t i = 0; distinct && i < shot->count; i++) {
        shot->voltage_V[i] = bins[i].centre_V;
        shot->counts[i] = bins[i].counts;
        if (i > 0 && bins[i].centre_V == bins[i - 1].centre_V)
            distinct = FAIL(error,
                            "%s:%u: the bin at %.12g V is on line %u too; if the rows are samples "
                            "of a trace, give --sample-period",
                            table->path, bins[i].line, bins[i].centre_V, bins[i - 1].line);
    }
    free(bins);
    return distinct;
}

static bool wanders(const double *values, size_t count)
{
    for (size_t i = 2; i < count; i++)
        if ((values[i] - values[i - 1]) * (values[i - 1] - values[i - 2]) < 0)
            return true;
    return false;
}

static bool read_bins(const struct roles *roles, enum role role, const struct shot_request *request,
                      struct shot *shot, struct error *error)
{
    const struct column *detector = roles->column[ROLE_DETECTOR];
    if (column_unit_SI(detector, DIMENSION_VOLTAGE) > 0 || !isnan(request->detector_unit_V))
        return roles_fail(roles, "a trace needs a --time-column or a --sample-period", error);
    shot->kind = SHOT_BINS;
    if (!take_voltages(roles, role, request, shot, error))
        return false;
    if (column_is_named(roles->column[role], WORDS("ramp", "monitor")) &&
        wanders(shot->voltage_V, shot->count))
        return roles_fail(roles, "a measured ramp needs a --time-column or a --sample-period",
                          error);
    shot->counts = column_copy_counts(shot, roles, ROLE_DETECTOR, error);
    return shot->counts && sort_bins(roles->table, shot, error);
}

static bool read_untimed(struct roles *roles, const struct shot_request *request, struct shot *shot,
                         struct error *error)
{
    const struct column *spare[2];
    if (!roles->column[ROLE_ESCAPE] && !roles->column[ROLE_RAMP] &&
        roles_spare(roles, spare) == 1 &&
        column_is_named(spare[0], WORDS("voltage", "volts", "u", "potential", "centre", "center")))
        roles->column[roles->column[ROLE_DETECTOR] ? ROLE_RAMP : ROLE_ESCAPE] = spare[0];

    const enum role voltage = roles->column[ROLE_ESCAPE] ? ROLE_ESCAPE : ROLE_RAMP;
    if (roles->column[voltage] && roles->column[ROLE_DETECTOR])
        return read_bins(roles, voltage, request, shot, error);
    if (voltage == ROLE_RAMP)
        return roles_fail(roles,
                          "the names do not say what this holds. Choose the --escape-column of a "
                          "list, the --ramp-column and --detector-column of bins, and for a trace "
                          "the --time-column too; photon times need --ramp",
                          error);
    shot->kind = SHOT_ESCAPES;
    if (roles_spare(roles, spare) > 0)
        notes_add(shot->notes, "every row was taken as one escape, whatever column %td holds",
                  spare[0] - roles->table->columns + 1);
    return take_voltages(roles, ROLE_ESCAPE, request, shot, error);
}

static bool assign_roles(struct roles *roles, const struct shot_request *request,
                         struct error *error)
{
    /* Beside a ramp table, --ramp-column is about that table. */
    const enum role skipped = request->ramp_table ? ROLE_RAMP : ROLE_COUNT;
    for (enum role role = 0; role < ROLE_COUNT; role++)
        if (role != skipped && !roles_choose(roles, role, request->columns[role], error))
            return false;
    if (roles->column[ROLE_ESCAPE])
        return true;
    for (enum role role = 0; role < ROLE_COUNT; role++)
        if (!roles_recognise(roles, role, error))
            return false;
    if (request->columns[ROLE_TIME] || request->columns[ROLE_RAMP])
        roles->column[ROLE_ESCAPE] = NULL;
    if (request->columns[ROLE_CHANNEL] && !request->columns[ROLE_DETECTOR])
        roles->column[ROLE_DETECTOR] = NULL;
    return true;
}

/* In a single column, a blank row cannot be told from a value that went missing. */
static void note_skipped_lines(const struct table *table, struct shot *shot)
{
    size_t row = 1;
    while (row < table->row_count && table->lines[row] == table->lines[row - 1] + 1)
        row++;
    if (table->column_count == 1 && row < table->row_count)
        notes_add(shot->notes,
                  "blank or comment lines among the rows were skipped: %zu, from line %u",
                  table->lines[table->row_count - 1] - table->lines[0] + 1 - table->row_count,
                  table->lines[row - 1] + 1);
}

/* Rows of other channels would otherwise be counted as the detector's. */
static bool check_channel(const struct roles *roles, const struct shot_request *request,
                          const struct shot *shot, struct error *error)
{
    return shot->kind == SHOT_PHOTONS ||
           (isnan(request->channel) && !request->columns[ROLE_CHANNEL]) ||
           roles_fail(roles, "only photon times can be picked by channel", error);
}

/* Runs fitted as one would read warm. */
static bool check_one_run(const struct table *table, struct error *error)
{
    for (size_t i = 0; i < table->column_count; i++) {
        const struct column *column = &table->columns[i];
        if (!column->values || *column->unit || !column_is_named(column, WORDS("run", "shot")) ||
            column_names_counts(column) || !column_is_whole(table, column, INFINITY))
            continue;
        for (size_t row = 1; row < table->row_count; row++)
            if (column->values[row] != column->values[0])
                return FAIL(error, "%s:%u: \"%s\" changes here; save each run to a file of its own",
                            table->path, table->lines[row], column->name);
    }
    return true;
}

bool shot_read(const struct table *table, const struct shot_request *request, struct shot *shot,
               struct error *error)
{
    *shot = (struct shot){.notes = json_array(), .sources = json_object()};
    struct roles roles = {table};
    if (!check_one_run(table, error) || !assign_roles(&roles, request, error))
        return false;
    const bool has_clock = roles.column[ROLE_TIME] || !isnan(request->sample_period_s);
    if (request_has_ramp(request) && roles.column[ROLE_ESCAPE] && !has_clock)
        return roles_fail(&roles, "escape voltages need no ramp", error);
    const bool is_timed = request_has_ramp(request) || (has_clock && !roles.column[ROLE_ESCAPE]);
    const bool is_read = (is_timed ? timed_read : read_untimed)(&roles, request, shot, error);
    if (request->ramp_meaning != RAMP_IS_UNTOLD)
        shot->ramp_meaning = request->ramp_meaning;
    note_skipped_lines(table, shot);
    return is_read && check_channel(&roles, request, shot, error);
}
