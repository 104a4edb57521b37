#include "drivers/file/roles.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "drivers/file/units.h"
#include "proto/settings.h"

const char *const role_names[] = {"time", "ramp", "detector", "channel", "escape"};

/* Words part at anything but a letter, and at the capitals of "RampMonitor". */
static bool parts_words(const char *name, const char *at)
{
    if (at == name)
        return true;
    const unsigned char before = (unsigned char)at[-1], after = (unsigned char)at[0];
    return !isalpha(before) || !isalpha(after) || (islower(before) && isupper(after));
}

bool column_is_named(const struct column *column, const char *const *words)
{
    const char *name = column->name;
    for (; *words; words++)
        for (const char *at = name; (at = strcasestr(at, *words)); at++)
            if (strlen(*words) > 6 ||
                (parts_words(name, at) && parts_words(name, at + strlen(*words))))
                return true;
    return false;
}

bool column_names_counts(const struct column *column)
{
    return (column_is_named(column, WORDS("count", "counts", "photons", "events", "hits")) ||
            strcasecmp(column->name, "n") == 0) &&
           column_unit_SI(column, DIMENSION_VOLTAGE) == 0;
}

bool column_names_barrier(const struct column *column)
{
    return column_is_named(column, WORDS("barrier", "depth", "well"));
}

static bool column_names_monitor(const struct column *column)
{
    return column_is_named(column, WORDS("ramp", "sweep", "electrode", "monitor"));
}

bool column_names_escapes(const struct column *column)
{
    return column_is_named(column, WORDS("escape", "escapes"));
}

enum ramp_meaning column_ramp_meaning(const struct column *column, enum ramp_meaning otherwise)
{
    if (column_names_monitor(column))
        return column_names_barrier(column) ? RAMP_IS_UNTOLD : RAMP_IS_MONITOR;
    if (column_is_named(column, WORDS("depth", "well")))
        return RAMP_IS_DEPTH;
    return column_names_barrier(column) ? RAMP_IS_BARRIER : otherwise;
}

/* ROLE_COUNT if the name does not tell. */
static enum role role_by_name(const struct column *column)
{
    const bool is_voltage = column_unit_SI(column, DIMENSION_VOLTAGE) > 0;
    if (column_unit_SI(column, DIMENSION_TIME) > 0 &&
        !column_is_named(column, WORDS("count", "counts")))
        return ROLE_TIME;
    if (!is_voltage && column_is_named(column, WORDS("time", "times", "t", "timestamp", "timetag",
                                                     "tag", "tick", "ticks", "x-axis")))
        return ROLE_TIME;
    if (column_names_counts(column))
        return ROLE_DETECTOR;
    if (column_names_escapes(column))
        return ROLE_ESCAPE;
    if (column_names_barrier(column) || column_names_monitor(column))
        return ROLE_RAMP;
    if (column_is_named(column, WORDS("detector", "det", "sipm", "pmt", "mcp", "signal", "charge")))
        return ROLE_DETECTOR;
    for (const char *const *name = WORDS("channel", "chan", "ch", "input"); *name; name++)
        if (!is_voltage && strcasecmp(column->name, *name) == 0)
            return ROLE_CHANNEL;
    return ROLE_COUNT;
}

static bool has_role(const struct roles *roles, const struct column *column)
{
    for (size_t role = 0; role < ROLE_COUNT; role++)
        if (roles->column[role] == column)
            return true;
    return false;
}

/* "ramp" finds "Ramp (V)" and "ramp_V" too. */
static bool answers_to(const struct column *column, const char *choice)
{
    const struct span name = line_at(column->name), unit = cell_unit_of(name);
    struct span bare = {name.start, unit.length > 0 ? (size_t)(unit.start - name.start) : 0};
    while (bare.length > 0 && strchr(" _/,-.([", bare.start[bare.length - 1]))
        bare.length--;
    return *choice && (span_is(name, choice) || span_is(bare, choice));
}

bool roles_choose(struct roles *roles, enum role role, const char *choice, struct error *error)
{
    if (!choice)
        return true;
    const struct table *table = roles->table;
    char *end;
    const long number = strtol(choice, &end, 10);
    const struct column *chosen = NULL;
    size_t matches = 0;
    for (size_t i = 0; i < table->column_count; i++)
        if (*end ? answers_to(&table->columns[i], choice) : number == (long)i + 1) {
            chosen = &table->columns[i];
            matches++;
        }

    struct error problem;
    if (matches != 1)
        error_set(&problem, "there is %s column \"%s\"", matches ? "more than one" : "no", choice);
    else if (has_role(roles, chosen))
        error_set(&problem, "column \"%s\" is chosen twice", choice);
    else
        return (roles->column[role] = chosen) != NULL;
    return roles_fail(roles, problem.message, error);
}

/* Some instruments repeat the time beside each channel. */
static bool repeats(const struct table *table, const struct column *first,
                    const struct column *other)
{
    if (!first->values || !other->values || strcmp(first->unit, other->unit) != 0)
        return false;
    for (size_t row = 0; row < table->row_count; row++)
        if (first->values[row] != other->values[row])
            return false;
    return true;
}

bool roles_recognise(struct roles *roles, enum role role, struct error *error)
{
    if (roles->column[role])
        return true;
    const struct table *table = roles->table;
    const struct column *found = NULL, *without_numbers = NULL;
    for (const struct column *column = table->columns;
         column < table->columns + table->column_count; column++) {
        if (has_role(roles, column) || role_by_name(column) != role)
            continue;
        if (!column->is_numeric) {
            /* A date is harmless, but an empty column of counts must be reported. */
            without_numbers = role == ROLE_TIME ? NULL : column;
        } else if (!found) {
            found = column;
        } else if (!repeats(table, found, column)) {
            struct error problem;
            error_set(&problem, "choose between \"%s\" and \"%s\" with --%s-column", found->name,
                      column->name, role_names[role]);
            return roles_fail(roles, problem.message, error);
        }
    }
    roles->column[role] = found ? found : without_numbers;
    return true;
}

size_t roles_spare(const struct roles *roles, const struct column *spare[2])
{
    const struct table *table = roles->table;
    size_t count = 0;
    for (size_t i = 0; i < table->column_count; i++) {
        const struct column *column = &table->columns[i];
        const bool numbers_rows =
            column_is_named(column, WORDS("index", "row", "sample", "sequence")) ||
            (i == 0 && !*column->name && *table->columns[table->column_count - 1].name);
        const bool is_another_time = roles->column[ROLE_TIME] && role_by_name(column) == ROLE_TIME;
        if (!column->is_numeric || has_role(roles, column) || numbers_rows || is_another_time)
            continue;
        if (count < 2)
            spare[count] = column;
        count++;
    }
    return count;
}

bool roles_fail(const struct roles *roles, const char *problem, struct error *error)
{
    const struct table *table = roles->table;
    char list[400] = "";
    for (size_t i = 0; i < table->column_count; i++) {
        const struct column *column = &table->columns[i];
        const size_t length = strlen(list);
        if (column->is_numeric || *column->name)
            snprintf(list + length, sizeof list - length, "%s%zu %s", length ? ", " : "", i + 1,
                     *column->name ? column->name : "(no name)");
    }
    return FAIL(error, "%s: %s. Columns: %s", table->path, problem, list);
}
