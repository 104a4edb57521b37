#include "drivers/file/column_copy.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "drivers/file/notes.h"
#include "proto/settings.h"

/* Far beyond any measurement, and far below the 9.9e37 that marks one out of range. */
#define MAX_TIME_s 1e10
#define MAX_VOLTAGE_V 1e6

#define GUESSED_TICK_s 1e-9
#define GUESSED_CODE_V 1e-4

static size_t number_of(const struct roles *roles, enum role role)
{
    return (size_t)(roles->column[role] - roles->table->columns) + 1;
}

static void record_source(struct shot *shot, const struct roles *roles, enum role role,
                          double unit_SI)
{
    const char *key = role_names[role];
    if (json_object_get(shot->sources, key))
        key = "ramp_time";
    json_object_set_new(shot->sources, key,
                        json_pack("{s:o,s:i,s:f}", "file", printable_json(roles->table->path),
                                  "column", (int)number_of(roles, role), "unit_SI", unit_SI));
}

bool column_is_whole(const struct table *table, const struct column *column, double max)
{
    for (size_t row = 0; column->values && row < table->row_count; row++) {
        const double value = column->values[row];
        if (value < 0 || value > max || !is_whole(value))
            return false;
    }
    return column->values;
}

/* Clock ticks and converter codes are whole and large; volts and seconds are hardly ever both. */
static bool looks_like_codes(const struct table *table, const double *values)
{
    double largest = 0;
    for (size_t row = 0; row < table->row_count; row++) {
        const double size = fabs(values[row]) < TABLE_OVER_RANGE ? fabs(values[row]) : 0;
        if (!is_whole(size))
            return false;
        largest = size > largest ? size : largest;
    }
    return largest > 200;
}

static double unit_of(struct shot *shot, const struct roles *roles, enum role role,
                      struct unit_choice unit)
{
    const struct column *column = roles->column[role];
    const char *path = roles->table->path, *symbol = quantity_symbol(unit.dimension);
    const size_t number = number_of(roles, role);
    const double stated_SI = column_unit_SI(column, unit.dimension);
    if (stated_SI > 0) {
        if (!isnan(unit.given_SI) && unit.given_SI != stated_SI)
            notes_add(shot->notes, "column %zu of %s states its unit, %s, so %s does not apply",
                      number, path, column->unit, unit.flag);
        return stated_SI;
    }
    if (!isnan(unit.given_SI))
        return unit.given_SI;

    if (*column->unit) {
        roles_lack(roles, "column %zu (%s) is in \"%s\", not a unit such as %s; give %s", number,
                   column->name, column->unit, symbol, unit.flag);
    } else if (looks_like_codes(roles->table, column->values)) {
        roles_lack(roles, "column %zu holds whole numbers and states no unit; give %s", number,
                   unit.flag);
    } else {
        notes_add(shot->notes, "column %zu of %s states no unit and was taken in %s; see %s",
                  number, path, symbol, unit.flag);
        shot->unit_assumed = true;
        return 1;
    }
    return unit.dimension == DIMENSION_TIME ? GUESSED_TICK_s : GUESSED_CODE_V;
}

static double max_SI(enum dimension dimension)
{
    return dimension == DIMENSION_TIME ? MAX_TIME_s : MAX_VOLTAGE_V;
}

/* A detector may be over range, though not in every row. */
static bool check_range(const struct roles *roles, enum role role, enum dimension dimension,
                        double unit_SI, struct error *error)
{
    const struct table *table = roles->table;
    const double *values = roles->column[role]->values;
    size_t over_range_count = 0;
    for (size_t row = 0; row < table->row_count; row++) {
        const bool is_excused = role == ROLE_DETECTOR && fabs(values[row]) >= TABLE_OVER_RANGE &&
                                ++over_range_count < table->row_count;
        if (fabs(values[row]) * unit_SI > max_SI(dimension) && !is_excused)
            return FAIL(error, "%s:%u: column %zu: %g %s is out of range", table->path,
                        table->lines[row], number_of(roles, role), values[row] * unit_SI,
                        quantity_symbol(dimension));
    }
    return true;
}

double *column_copy_quantity(struct shot *shot, const struct roles *roles, enum role role,
                             struct unit_choice unit, struct error *error)
{
    const struct table *table = roles->table;
    double *values = column_values(roles->column[role], error);
    if (!values)
        return NULL;
    const double unit_SI = unit_of(shot, roles, role, unit);
    record_source(shot, roles, role, unit_SI);

    const size_t count = table->row_count;
    const struct extremes range = array_extremes(values, count);
    const bool is_in_range = fmax(-range.low, range.high) * unit_SI <= max_SI(unit.dimension);
    if (!is_in_range && !check_range(roles, role, unit.dimension, unit_SI, error))
        return NULL;
    if (table->is_disposable && unit_SI == 1 && is_in_range)
        return values;

    double *copy = table->is_disposable ? values : array_new(count, sizeof(double));
    for (size_t row = 0; row < count; row++)
        copy[row] = values[row] * (fabs(values[row]) < TABLE_OVER_RANGE ? unit_SI : INFINITY);
    return copy;
}

/* Either would pass for counts, with the wrong noise and the wrong temperature. */
static bool check_name(const struct roles *roles, enum role role, struct error *error)
{
    const struct column *column = roles->column[role];
    const bool is_rate = column_is_named(column, WORDS("rate", "hz", "khz", "mhz", "cps")) ||
                         column_unit_SI(column, DIMENSION_TIME) > 0 ||
                         column_unit_SI(column, DIMENSION_RATE) > 0;
    if (!is_rate && !column_is_named(column, WORDS("cumulative", "cum", "accumulated", "running")))
        return true;
    return FAIL(error,
                "%s: column %zu (%s) is named as a %s; save the counts of each row, and name them "
                "\"counts\"",
                roles->table->path, number_of(roles, role), column->name,
                is_rate ? "rate" : "running total");
}

/* Counts have noise, so they do not go one way for long. */
static bool looks_cumulative(const double *values, size_t count)
{
    size_t rises = 0, falls = 0;
    for (size_t row = 1; row < count && (rises == 0 || falls == 0); row++) {
        rises += values[row] > values[row - 1];
        falls += values[row] < values[row - 1];
    }
    return rises + falls >= 30 && (rises == 0 || falls == 0);
}

double *column_copy_counts(struct shot *shot, const struct roles *roles, enum role role,
                           struct error *error)
{
    const struct table *table = roles->table;
    double *values = column_values(roles->column[role], error);
    if (!values || !check_name(roles, role, error))
        return NULL;
    if (looks_cumulative(values, table->row_count) &&
        strcasecmp(roles->column[role]->name, "counts") != 0) {
        error_set(error,
                  "%s: column %zu only ever goes one way, like a running total; save the counts of "
                  "each row, and name them \"counts\"",
                  table->path, number_of(roles, role));
        return NULL;
    }
    if (looks_cumulative(values, table->row_count))
        notes_add(shot->notes, "the counts only ever go one way; if they are a running total, the "
                               "temperature is wrong");
    for (size_t row = 0; row < table->row_count; row++)
        if (values[row] < 0 || values[row] >= INT32_MAX || !is_whole(values[row])) {
            error_set(error, "%s:%u: column %zu: %.12g is not a whole number from 0 to %d",
                      table->path, table->lines[row], number_of(roles, role), values[row],
                      INT32_MAX - 1);
            return NULL;
        }
    record_source(shot, roles, role, 1);
    return table->is_disposable ? values : array_copy(values, table->row_count, sizeof(double));
}

uint32_t *column_copy_lines(const struct table *table)
{
    return table->is_disposable ? table->lines
                                : array_copy(table->lines, table->row_count, sizeof(uint32_t));
}
