#include "drivers/file/instruments.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "drivers/file/arrays.h"
#include "drivers/file/header.h"

enum {
    MAX_SETTING_LINES = 100
};

static const struct span seconds = {"s", 1}, volts = {"V", 1};

/* Finds the early line whose first cell is `key`. Returns its number, or 0. */
static size_t find_setting(const struct layout *layout, const char *key, struct row *row)
{
    struct span line = line_at(layout->text);
    for (size_t number = 1; *line.start && number <= MAX_SETTING_LINES; number++) {
        if (!is_digit(*line.start)) {
            row_split(line, layout->separator, row);
            if (span_is(row_cell(row, 0), key))
                return number;
        }
        line = line_at(line_after(line));
    }
    return 0;
}

/* One of LabVIEW's numbers, which it gives for each channel. */
static bool labview_number(const struct layout *layout, const char *key, double *value,
                           struct error *error)
{
    struct row row;
    struct number first, other;
    const size_t line = find_setting(layout, key, &row);
    if (!line || !cell_number(row_cell(&row, 1), &first))
        return FAIL(error, "%s: the X column is empty, and the header gives no %s", layout->path,
                    key);
    for (size_t i = 2; i < row.count; i++)
        if (cell_number(row.cells[i], &other) && other.value != first.value)
            return FAIL(error, "%s:%zu: the channels differ in %s; save them to separate files",
                        layout->path, line, key);
    *value = first.value;
    return true;
}

static bool apply_labview(const struct layout *layout, struct table *table, struct error *error)
{
    struct row units, dimensions;
    const bool has_units = find_setting(layout, "Y_Unit_Label", &units);
    const bool is_time = !find_setting(layout, "X_Dimension", &dimensions) ||
                         span_is(row_cell(&dimensions, 1), "Time");
    for (size_t i = 0; i < table->column_count; i++) {
        struct column *column = &table->columns[i];
        if (strcasecmp(column->name, "X_Value") == 0)
            column_set_unit(column, is_time ? seconds : row_cell(&dimensions, 1));
        else if (has_units && row_cell(&units, i).length > 0)
            column_set_unit(column, units.cells[i]);
    }

    struct column *time = &table->columns[0];
    double start_s, step_s;
    if (time->is_numeric)
        return true;
    if (!labview_number(layout, "X0", &start_s, error) ||
        !labview_number(layout, "Delta_X", &step_s, error))
        return false;
    if (!isfinite(start_s + (double)table->row_count * step_s))
        return FAIL(error, "%s: Delta_X is too large", table->path);
    free(time->damage);
    free(time->values);
    time->damage = NULL;
    time->is_numeric = true;
    time->values = array_new(table->row_count, sizeof(double));
    for (size_t row = 0; row < table->row_count; row++)
        time->values[row] = start_s + (double)row * step_s;
    return true;
}

/* The first column counts samples, and two more hold Start and Increment in the row of units. */
static bool apply_rigol(const struct layout *layout, struct table *table, struct error *error)
{
    struct row row;
    struct number start_s, step_s;
    const size_t line = find_setting(layout, "Sequence", &row);
    table->column_count -= 2;
    for (size_t i = table->column_count; i < table->column_count + 2; i++) {
        free(table->columns[i].values);
        free(table->columns[i].damage);
    }
    if (!line || !cell_number(row_cell(&row, table->column_count), &start_s) ||
        !cell_number(row_cell(&row, table->column_count + 1), &step_s))
        return FAIL(error, "%s:%zu: Start and Increment have no values", table->path,
                    line ? line : 2);

    struct column *time = &table->columns[0];
    column_set_unit(time, seconds);
    for (size_t i = 0; time->values && i < table->row_count; i++) {
        time->values[i] = start_s.value + time->values[i] * step_s.value;
        if (!time->damage && !isfinite(time->values[i]))
            return FAIL(error, "%s:%u: the time is too large", table->path, table->lines[i]);
    }
    return true;
}

/* The first column of numbers is time and the others are channels. */
static void set_scope_units(struct table *table, struct span time_unit, struct span channel_unit)
{
    bool is_first = true;
    for (struct column *column = table->columns; column < table->columns + table->column_count;
         column++) {
        if (column->is_numeric && !*column->unit)
            column_set_unit(column, is_first ? time_unit : channel_unit);
        is_first &= !column->is_numeric;
    }
}

/* A TDS keeps its settings in the first three of every six columns, beside the samples. */
static void name_tds_columns(const struct layout *layout, struct table *table)
{
    struct row sources = {0}, units = {0};
    const bool has_sources = find_setting(layout, "Source", &sources);
    const bool has_units = find_setting(layout, "Vertical Units", &units);
    for (size_t i = 0; i < table->column_count; i++) {
        struct column *column = &table->columns[i];
        if (i % 6 == 3) {
            column_set_name(column, line_at("Time"));
            column_set_unit(column, seconds);
        } else if (i % 6 == 4) {
            column_set_name(column, has_sources ? row_cell(&sources, i - 3) : line_at(""));
            column_set_unit(column, has_units ? row_cell(&units, i - 3) : volts);
        } else {
            column->is_numeric = false;
        }
    }
}

bool instruments_apply(const struct layout *layout, struct table *table, struct error *error)
{
    const struct span first_line = line_at(layout->text + (*layout->text == '"'));
    const struct column *last = &table->columns[table->column_count - 1];
    struct row row, other;
    if (span_begins(first_line, "LabVIEW")) {
        table->instrument = "LabVIEW";
        return apply_labview(layout, table, error);
    }
    if (table->column_count > 3 && strcasecmp(last[-1].name, "Start") == 0 &&
        strcasecmp(last->name, "Increment") == 0) {
        table->instrument = "Rigol";
        return apply_rigol(layout, table, error);
    }
    if (span_begins(first_line, "LECROY")) {
        table->instrument = "LeCroy";
        set_scope_units(table, seconds, volts);
    } else if (span_begins(first_line, "Record Length") && layout->first_row == layout->text) {
        table->instrument = "Tektronix";
        name_tds_columns(layout, table);
    } else if (find_setting(layout, "Horizontal Units", &row) &&
               find_setting(layout, "Vertical Units", &other)) {
        table->instrument = "Tektronix";
        set_scope_units(table, row_cell(&row, 1), row_cell(&other, 1));
    }
    return true;
}
