#include "drivers/file/shot_reader.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "drivers/file/column_copy.h"
#include "drivers/file/guess.h"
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
    shot->ramp_meaning = request_ramp_meaning(
        request, column, column_names_escapes(column) ? RAMP_IS_BARRIER : RAMP_IS_UNTOLD);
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

/* Otherwise it is a trace that lacks its clock. Damage is reported as that of bins. */
static bool may_be_bins(const struct roles *roles, enum role role,
                        const struct shot_request *request)
{
    const struct table *table = roles->table;
    const struct column *voltage = roles->column[role], *detector = roles->column[ROLE_DETECTOR];
    if (column_unit_SI(detector, DIMENSION_VOLTAGE) > 0 || !isnan(request->detector_unit_V))
        return false;
    const bool may_be_measured =
        column_is_named(voltage, WORDS("ramp", "monitor")) || !lacks_are_none(roles->lacks);
    if (may_be_measured && voltage->values && wanders(voltage->values, table->row_count))
        return false;
    return role == ROLE_ESCAPE || request->detector_is_counts || column_names_counts(detector) ||
           column_names_barrier(voltage) || !detector->values ||
           column_is_whole(table, detector, INFINITY);
}

static bool read_bins(const struct roles *roles, enum role role, const struct shot_request *request,
                      struct shot *shot, struct error *error)
{
    shot->kind = SHOT_BINS;
    if (!take_voltages(roles, role, request, shot, error))
        return false;
    shot->counts = column_copy_counts(shot, roles, ROLE_DETECTOR, error);
    return shot->counts && sort_bins(roles->table, shot, error);
}

static bool read_list(const struct roles *roles, const struct shot_request *request,
                      struct shot *shot, struct error *error)
{
    const struct column *spare[2];
    shot->kind = SHOT_ESCAPES;
    if (roles_spare(roles, spare) > 0)
        notes_add(shot->notes, "every row was taken as one escape, whatever column %td holds",
                  spare[0] - roles->table->columns + 1);
    return take_voltages(roles, ROLE_ESCAPE, request, shot, error);
}

/* Guesses what a file holds whose names do not say. False if that needs a clock. */
static bool guess_untimed(struct roles *roles)
{
    const struct column *spare[2];
    const size_t count = roles_spare(roles, spare);
    const size_t vacancies = !roles->column[ROLE_RAMP] + !roles->column[ROLE_DETECTOR];
    if (vacancies == 0)
        return true;
    if (guess_time(roles, vacancies) || count == 0)
        return false;
    if (count >= vacancies) {
        guess_ramp_and_detector(roles);
        return true;
    }
    roles->column[ROLE_ESCAPE] = spare[0];
    roles_lack(roles,
               "the names do not say what this holds. For a list of escapes give --escape-column "
               "%s; photon times need --ramp, or --ramp-from, --ramp-to and --ramp-duration",
               roles_choice_of(roles, spare[0]).text);
    return true;
}

static bool read_untimed(struct roles *roles, const struct shot_request *request, struct shot *shot,
                         struct error *error)
{
    const struct column *spare[2];
    if (!roles->column[ROLE_ESCAPE] && !roles->column[ROLE_RAMP] &&
        roles_spare(roles, spare) == 1 &&
        (column_is_energy(spare[0]) ||
         column_is_named(spare[0],
                         WORDS("voltage", "volts", "u", "potential", "centre", "center"))))
        roles->column[roles->column[ROLE_DETECTOR] ? ROLE_RAMP : ROLE_ESCAPE] = spare[0];
    if (!roles->column[ROLE_ESCAPE] && !guess_untimed(roles))
        return timed_read(roles, request, shot, error);

    const enum role voltage = roles->column[ROLE_ESCAPE] ? ROLE_ESCAPE : ROLE_RAMP;
    if (!roles->column[ROLE_DETECTOR])
        return read_list(roles, request, shot, error);
    if (may_be_bins(roles, voltage, request))
        return read_bins(roles, voltage, request, shot, error);
    return voltage == ROLE_RAMP
               ? timed_read(roles, request, shot, error)
               : roles_fail(roles, "a trace needs a --time-column or a --sample-period", error);
}

static bool assign_roles(struct roles *roles, const struct shot_request *request,
                         struct error *error)
{
    const char *choices[ROLE_COUNT];
    memcpy(choices, request->columns, sizeof choices);
    /* Beside a ramp table, --ramp-column is about that table. */
    if (request->ramp_table)
        choices[ROLE_RAMP] = NULL;
    if (!roles_choose(roles, choices, error))
        return false;
    if (roles->column[ROLE_ESCAPE])
        return true;
    for (enum role role = 0; role < ROLE_COUNT; role++)
        roles_recognise(roles, role);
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

static bool read_table(const struct table *table, const struct shot_request *request,
                       struct shot *shot, struct error *error)
{
    struct roles roles = {table, &shot->lacks};
    if (!check_one_run(table, error) || !assign_roles(&roles, request, error))
        return false;
    const bool has_clock = roles.column[ROLE_TIME] || !isnan(request->sample_period_s);
    if (request_has_ramp(request) && roles.column[ROLE_ESCAPE] && !has_clock)
        return roles_fail(&roles, "escape voltages need no ramp", error);
    const bool is_timed = request_has_ramp(request) || (has_clock && !roles.column[ROLE_ESCAPE]);
    note_skipped_lines(table, shot);
    const bool is_read = (is_timed ? timed_read : read_untimed)(&roles, request, shot, error);
    if (request->ramp_meaning != RAMP_IS_UNTOLD)
        shot->ramp_meaning = request->ramp_meaning;
    return is_read && check_channel(&roles, request, shot, error);
}

/* A message that begins "FILE:NUMBER" is otherwise about a line. */
static void explain_transposed(const struct table *table, struct error *error)
{
    if (!table || !table->is_transposed)
        return;
    const size_t length = strlen(table->path);
    const struct error cause = *error;
    if (strncmp(cause.message, table->path, length) == 0 && cause.message[length] == ':' &&
        cause.message[length + 1] != ' ')
        error_set(
            error,
            "%s. Each line of this file is a column, so the number after its name counts cells",
            cause.message);
}

bool shot_read(const struct table *table, const struct shot_request *request, struct shot *shot,
               struct error *error)
{
    *shot = (struct shot){.lacks = lacks_new(), .notes = json_array(), .sources = json_object()};
    if (read_table(table, request, shot, error))
        return true;
    if (!lacks_check(&shot->lacks, error))
        error_prefix(error, "%s", table->path);
    explain_transposed(table, error);
    explain_transposed(request->ramp_table, error);
    return false;
}

static bool uses(const struct shot *shot, const double *values, size_t count)
{
    const double *const used[] = {shot->voltage_V, shot->counts, shot->detector.time_s,
                                  shot->detector.values, shot->ramp.values};
    for (size_t i = 0; i < COUNT_OF(used); i++)
        if ((uintptr_t)used[i] - (uintptr_t)values < count * sizeof(double))
            return true;
    return false;
}

bool shot_take(struct table *table, const struct shot_request *request, struct shot *shot,
               struct error *error)
{
    table->is_disposable = true;
    const bool is_read = shot_read(table, request, shot, error);
    shot->table = table;
    for (size_t i = 0; i < table->column_count; i++)
        if (!uses(shot, table->columns[i].values, table->row_count)) {
            free(table->columns[i].values);
            table->columns[i].values = NULL;
        }
    return is_read;
}
