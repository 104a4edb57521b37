#include "drivers/file/header.h"

#include <stdio.h>
#include <string.h>

#include "drivers/file/units.h"
#include "proto/memory.h"

void column_set_name(struct column *column, struct span name)
{
    snprintf(column->name, sizeof column->name, "%.*s", (int)name.length, name.start);
}

void column_set_unit(struct column *column, struct span unit)
{
    snprintf(column->unit, sizeof column->unit, "%.*s", (int)unit.length, unit.start);
}

/* Splits a line that may be a comment, as NumPy writes its header. */
static void split_names(const struct layout *layout, struct span line, struct row *row)
{
    const size_t marks = line_is_comment(line) ? strspn(line.start, "#% ") : 0;
    line = (struct span){line.start + marks, line.length - marks};
    row_split(line, layout->separator, row);
    if (row->count == 1 && marks > 0 && layout->width > 1)
        row_split(line, memchr(line.start, ',', line.length) ? ',' : ' ', row);
    if (layout->separator != ' ' || row->count <= layout->width)
        return;

    /* Spaces part the columns, and also "Time (s)". */
    size_t kept = 1;
    for (size_t i = 1; i < row->count; i++) {
        const struct span cell = row->cells[i];
        struct span *previous = &row->cells[kept - 1];
        if (strchr("([", *cell.start) || cell_is_unit(cell))
            previous->length = (size_t)(cell.start + cell.length - previous->start);
        else
            row->cells[kept++] = cell;
    }
    row->count = kept;
}

static bool spans_table(const struct layout *layout, const struct row *row)
{
    return layout->separator == ' ' ? row->count == layout->width
                                    : row->count >= layout->numeric_width;
}

static bool states_unit(const struct row *row)
{
    for (size_t i = 0; i < row->count; i++)
        if (cell_is_unit(cell_unit_of(row->cells[i])))
            return true;
    return false;
}

/* The nearest line above `below` that could hold names, split into `row`; NULL if there is none.
 * A comment that states no unit serves only if nothing else does. */
static const char *names_above(const struct layout *layout, const char *below, struct row *row)
{
    const char *comment = NULL;
    while (below > layout->text) {
        const struct span line = line_before(layout->text, below);
        below = line.start;
        if (line_is_blank(line))
            continue;
        split_names(layout, line, row);
        if (!line_is_comment(line) || (spans_table(layout, row) && states_unit(row)))
            return line.start;
        if (!comment && spans_table(layout, row))
            comment = line.start;
    }
    if (comment)
        split_names(layout, line_at(comment), row);
    return comment;
}

static struct span bare_unit(struct span cell)
{
    const struct span bracketed = cell_in_brackets(cell);
    return bracketed.start && strchr("([", *cell.start) ? bracketed : cell;
}

static bool holds_units(const struct row *row)
{
    bool has_unit = false;
    for (size_t i = 0; i < row->count; i++) {
        const struct span cell = row->cells[i];
        if (span_is(cell, "t") || span_begins(cell, "time"))
            return false;
        has_unit |= cell_is_unit(bare_unit(cell)) || span_is(bare_unit(cell), "-");
    }
    return has_unit;
}

/* A row of units may add to a name's unit, but not contradict it. */
static bool add_unit(struct column *column, struct span unit)
{
    const struct column named = *column;
    if (unit.length == 0 || span_is(unit, "-") || (*named.unit && !cell_is_unit(unit)))
        return true;
    column_set_unit(column, unit);
    const enum dimension dimension =
        column_unit_SI(&named, DIMENSION_TIME) > 0 ? DIMENSION_TIME : DIMENSION_VOLTAGE;
    return column_unit_SI(&named, dimension) == 0 ||
           column_unit_SI(&named, dimension) == column_unit_SI(column, dimension);
}

/* A digitiser's list of events ends each row with the event's waveform, under one name. With few
 * columns and commas between them, more cells than names are more likely decimal commas. */
static bool names_tails(const struct layout *layout, const struct row *names)
{
    if (names->count < (layout->separator == ',' ? 4 : 2) || layout->arrays[0])
        return false;
    const struct span last = names->cells[names->count - 1];
    return span_is(last, "samples") || span_begins(last, "waveform") || span_is(last, "trace");
}

static void take_labels(const struct layout *layout, struct row *names)
{
    names->count = layout->width;
    for (size_t i = 0; i < layout->width; i++)
        cursor_next(&(struct cursor){layout->arrays[i], layout->separator}, &names->cells[i]);
}

bool header_read(struct layout *layout, struct table *table, struct error *error)
{
    struct row names, units, above;
    units.count = 0;
    const char *line = names_above(layout, layout->first_row, &names);
    layout->has_tails = line && names_tails(layout, &names);
    if (layout->has_tails && layout->width > names.count) {
        layout->width = layout->numeric_width = --names.count;
    } else if (layout->has_labels) {
        take_labels(layout, &names);
    } else if (!line || (layout->arrays[0] && names.count != layout->width)) {
        names.count = 0;
    } else if (holds_units(&names) && names_above(layout, line, &above) &&
               spans_table(layout, &above)) {
        units = names;
        names = above;
    } else if (!spans_table(layout, &names)) {
        if (names.count > 1 && layout->separator != ' ')
            return FAIL(error, "%s:%zu: this line names %zu columns, but the rows have %zu%s",
                        table->path, line_number(layout->text, line), names.count, layout->width,
                        layout->separator == ',' ? "; do their numbers hold commas?" : "");
        names.count = 0; /* A title. */
    }

    table->column_count = names.count > layout->width ? names.count : layout->width;
    table->columns = memory_new(table->column_count, sizeof(struct column));
    for (size_t i = 0; i < table->column_count; i++) {
        struct column *column = &table->columns[i];
        column->is_numeric = layout->is_numeric[i];
        column_set_name(column, row_cell(&names, i));
        column_set_unit(column, cell_unit_of(row_cell(&names, i)));
        if (!add_unit(column, bare_unit(row_cell(&units, i))))
            return FAIL(error, "%s:%zu: the unit %s contradicts the column's name, \"%s\"",
                        table->path, line_number(layout->text, line), column->unit, column->name);
    }
    return true;
}
