#include "drivers/file/roles.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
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

bool column_is_energy(const struct column *column)
{
    return quantity_unit_eV(column->unit) > 0;
}

enum ramp_meaning column_ramp_meaning(const struct column *column, enum ramp_meaning otherwise)
{
    if (column_is_energy(column))
        return RAMP_IS_DEPTH;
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

/* 0 unless the whole text is a position in the table. */
static size_t position_in(const struct table *table, const char *text)
{
    char *end;
    const long number = strtol(text, &end, 10);
    return !*end && number >= 1 && (size_t)number <= table->column_count ? (size_t)number : 0;
}

/* How many columns answer to the name; `*found` is the last. */
static size_t find_named(const struct table *table, const char *name, const struct column **found)
{
    size_t matches = 0;
    for (size_t i = 0; i < table->column_count; i++)
        if (answers_to(&table->columns[i], name)) {
            *found = &table->columns[i];
            matches++;
        }
    return matches;
}

static const char *after_prefix(const char *choice, const char *prefix)
{
    return strncasecmp(choice, prefix, strlen(prefix)) == 0 ? choice + strlen(prefix) : NULL;
}

/* A bare number that is no column's name shows that the user counts columns. The time's does not,
 * as it has no number for a name that could have been given instead. */
static bool counts_columns(const struct table *table, const char *const choices[ROLE_COUNT])
{
    const struct column *named;
    for (enum role role = ROLE_RAMP; role < ROLE_COUNT; role++)
        if (choices[role] && position_in(table, choices[role]) &&
            find_named(table, choices[role], &named) == 0)
            return true;
    return false;
}

static bool choose(struct roles *roles, enum role role, const char *choice, bool is_counted,
                   struct error *error)
{
    const struct table *table = roles->table;
    const char *name = after_prefix(choice, "name:"), *number = after_prefix(choice, "position:");
    const size_t position = name ? 0 : position_in(table, number ? number : choice);
    const struct column *chosen = NULL, *counted = &table->columns[position ? position - 1 : 0];
    size_t matches = number ? 0 : find_named(table, name ? name : choice, &chosen);

    const bool is_plainly_time = role == ROLE_TIME && role_by_name(counted) == ROLE_TIME;
    if (position && matches > 0 && chosen != counted && !is_counted && !is_plainly_time) {
        roles_lack(roles,
                   "--%s-column %s could be a name or a position; give name:%s or position:%s",
                   role_names[role], choice, choice, choice);
    } else if (position) {
        chosen = counted;
        matches = 1;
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

bool roles_choose(struct roles *roles, const char *const choices[ROLE_COUNT], struct error *error)
{
    const bool is_counted = counts_columns(roles->table, choices);
    for (enum role role = 0; role < ROLE_COUNT; role++)
        if (choices[role] && !choose(roles, role, choices[role], is_counted, error))
            return false;
    return true;
}

struct column_choice roles_choice_of(const struct roles *roles, const struct column *column)
{
    struct column_choice choice;
    const struct column *named;
    const ptrdiff_t position = column - roles->table->columns + 1;
    snprintf(choice.text, sizeof choice.text, "%td", position);
    if (find_named(roles->table, choice.text, &named) > 0)
        snprintf(choice.text, sizeof choice.text, "position:%td", position);
    return choice;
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

void roles_recognise(struct roles *roles, enum role role)
{
    if (roles->column[role])
        return;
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
            roles_lack(roles, "choose between \"%s\" and \"%s\" with --%s%s-column", found->name,
                       column->name, roles->is_ramp_table && role == ROLE_TIME ? "ramp-" : "",
                       role_names[role]);
            break;
        }
    }
    roles->column[role] = found ? found : without_numbers;
}

const char *roles_damage_of_time(const struct roles *roles)
{
    const struct table *table = roles->table;
    for (size_t i = 0; i < table->column_count; i++)
        if (!table->columns[i].is_numeric && role_by_name(&table->columns[i]) == ROLE_TIME)
            return table->columns[i].damage;
    return NULL;
}

bool roles_is_spare(const struct roles *roles, const struct column *column)
{
    const struct table *table = roles->table;
    if (!column->is_numeric || has_role(roles, column))
        return false;
    const bool numbers_rows =
        column_is_named(column, WORDS("index", "row", "sample", "sequence")) ||
        (column == table->columns && !*column->name &&
         *table->columns[table->column_count - 1].name);
    return !numbers_rows && !(roles->column[ROLE_TIME] && role_by_name(column) == ROLE_TIME);
}

size_t roles_spare(const struct roles *roles, const struct column *spare[2])
{
    const struct table *table = roles->table;
    size_t count = 0;
    for (size_t i = 0; i < table->column_count; i++) {
        if (!roles_is_spare(roles, &table->columns[i]))
            continue;
        if (count < 2)
            spare[count] = &table->columns[i];
        count++;
    }
    return count;
}

struct column_list {
    char text[400];
};

static struct column_list list_columns(const struct table *table)
{
    struct column_list list = {""};
    for (size_t i = 0; i < table->column_count; i++) {
        const struct column *column = &table->columns[i];
        const size_t length = strlen(list.text);
        const char *quote = isdigit((unsigned char)*column->name) ? "\"" : "";
        if (column->is_numeric || *column->name)
            snprintf(list.text + length, sizeof list.text - length, "%s%zu %s%s%s",
                     length ? ", " : "", i + 1, quote, *column->name ? column->name : "(no name)",
                     quote);
    }
    return list;
}

bool roles_fail(const struct roles *roles, const char *problem, struct error *error)
{
    return FAIL(error, "%s: %s. Columns: %s", roles->table->path, problem,
                list_columns(roles->table).text);
}

void roles_lack(const struct roles *roles, const char *format, ...)
{
    struct error problem;
    va_list values;
    va_start(values, format);
    vsnprintf(problem.message, sizeof problem.message, format, values);
    va_end(values);
    const struct table *table = roles->table;
    if (roles->is_ramp_table)
        error_prefix(&problem, "%s", table->path);
    lacks_add(roles->lacks, "%s", problem.message);
    lacks_add_aside(roles->lacks, "Columns%s%s: %s", roles->is_ramp_table ? " of " : "",
                    roles->is_ramp_table ? table->path : "", list_columns(table).text);
}
