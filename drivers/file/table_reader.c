#include "drivers/file/table_reader.h"

#include <stdlib.h>
#include <string.h>

#include "drivers/file/header.h"
#include "drivers/file/instruments.h"
#include "drivers/file/units.h"
#include "proto/memory.h"
#include "proto/text.h"

/* How a column uses a point, or a comma. */
struct mark_use {
    size_t first_line; /* 0 if it never does. */
    struct span first_cell;
    bool is_decimal; /* Somewhere it cannot mark thousands. */
};

struct marks {
    struct mark_use point, comma;
};

static void mark_damaged(const struct table *table, struct column *column, size_t line,
                         struct span cell, const char *cause)
{
    struct error damage;
    if (cell.length == 0)
        error_set(&damage, "the cell is empty");
    else
        error_set(&damage, "\"%.*s\" %s", SPAN_SHOWN(cell), cause);
    error_prefix(&damage, "%s:%zu: column %td%s%s%s", table->path, line,
                 column - table->columns + 1, *column->name ? " (" : "", column->name,
                 *column->name ? ")" : "");
    column->damage = memory_copy_text(damage.message);
    free(column->values);
    column->values = NULL;
}

static const char *why_not_a_number(struct span cell)
{
    struct number number;
    const size_t length = number_scan(cell, &number);
    const struct span rest = {cell.start + length, cell.length - length};
    if (length > 0 && cell_is_unit(rest))
        return "is not a plain number; put the unit in the column's name";
    if (length > 0 &&
        (strchr(".,' ", *rest.start) || span_begins(rest, "\u00a0") || span_begins(rest, "\u202f")))
        return "is not a plain number; save it without separators between thousands";
    return "is not a finite number";
}

static void take_cell(struct table *table, size_t index, struct span cell, size_t line,
                      struct marks *marks)
{
    struct column *column = &table->columns[index];
    struct number number;
    if (!cell_number(cell, &number)) {
        mark_damaged(table, column, line, cell, why_not_a_number(cell));
        return;
    }
    column->values[table->row_count] = number.value;
    column->is_numeric |= table->row_count == 0;
    if (!number.mark)
        return;
    struct mark_use *use = number.mark == '.' ? &marks->point : &marks->comma;
    if (!use->first_line)
        *use = (struct mark_use){line, cell};
    use->is_decimal |= !number.mark_could_group;
}

/* A row of another length may have its cells in the wrong columns, so it spoils them all. */
static bool check_shape(const struct layout *layout, const struct table *table,
                        const struct row *row, struct error *error)
{
    if (row->is_too_wide)
        return FAIL(error, "more columns than the limit of %d", TABLE_MAX_COLUMNS);
    if (row->has_open_quote)
        return FAIL(error, "a quote is not closed");
    if (row->count > table->column_count)
        return FAIL(error, "%zu cells in a table of %zu columns", row->count, table->column_count);
    if (row->written_count < layout->numeric_width)
        return FAIL(error, "only %zu of %zu cells, beginning \"%.*s\"", row->written_count,
                    layout->numeric_width, SPAN_SHOWN(row_cell(row, 0)));
    return true;
}

static bool read_rows(const struct layout *layout, struct table *table, struct marks *marks,
                      struct error *error)
{
    struct row row;
    size_t number = line_number(layout->text, layout->first_row);
    for (struct span line = line_at(layout->first_row); *line.start;
         line = line_at(line_after(line)), number++) {
        if (line_is_blank(line) || line_is_comment(line))
            continue;
        row_split(line, layout->separator, &row);
        if (!check_shape(layout, table, &row, error)) {
            error_prefix(error, "%s:%zu", table->path, number);
            return false;
        }
        for (size_t i = 0; i < table->column_count; i++)
            if (table->columns[i].values)
                take_cell(table, i, row_cell(&row, i), number, &marks[i]);
        table->lines[table->row_count++] = (uint32_t)number;
    }
    return true;
}

/* Both marks were read as decimal. This marks the columns where one may have meant thousands. */
static void check_marks(struct table *table, const struct marks *marks, enum decimal_mark decimal)
{
    bool points = decimal == DECIMAL_POINT, commas = decimal == DECIMAL_COMMA, any_point = false;
    for (size_t i = 0; decimal == DECIMAL_AUTO && i < table->column_count; i++) {
        points |= marks[i].point.is_decimal;
        commas |= marks[i].comma.is_decimal;
        any_point |= marks[i].point.first_line > 0;
    }
    commas |= decimal == DECIMAL_AUTO && table->separator == ';' && !any_point;

    for (size_t i = 0; i < table->column_count; i++) {
        struct column *column = &table->columns[i];
        const struct mark_use *point = &marks[i].point, *comma = &marks[i].comma;
        const struct mark_use *later = point->first_line > comma->first_line ? point : comma;
        if (!column->values || !later->first_line)
            continue;
        if (point->first_line && comma->first_line)
            mark_damaged(table, column, later->first_line, later->first_cell,
                         "has another decimal mark than the numbers above it");
        else if (later == comma && !commas)
            mark_damaged(table, column, comma->first_line, comma->first_cell,
                         "has a comma that could mark thousands; remove it if so, or else give "
                         "--decimal comma");
        else if (later == point && commas && !points && !point->is_decimal)
            mark_damaged(table, column, point->first_line, point->first_cell,
                         "has a point that could mark thousands, as the decimal mark is a comma");
        else
            table->has_decimal_comma |= later == comma;
    }
}

static bool count_lines(const char *text, const char *path, size_t *count, struct error *error)
{
    *count = 0;
    for (struct span line = line_at(text); *line.start; line = line_at(line_after(line))) {
        if (++*count > TABLE_MAX_LINES)
            return FAIL(error, "%s: more lines than the limit of %d", path, TABLE_MAX_LINES);
        if (line.length > TEXT_MAX_LINE_BYTES)
            return FAIL(error, "%s:%zu: the line is longer than the limit of %d bytes", path,
                        *count, TEXT_MAX_LINE_BYTES);
    }
    return true;
}

/* A file too large for this machine must not end the program, as memory_new would. */
static bool make_room(struct table *table, size_t line_count, struct error *error)
{
    if (line_count * table->column_count > TABLE_MAX_CELLS)
        return FAIL(error, "%s: more cells than the limit of %d", table->path, TABLE_MAX_CELLS);
    table->lines = calloc(line_count + 1, sizeof(uint32_t));
    bool has_room = table->lines;
    for (size_t i = 0; has_room && i < table->column_count; i++) {
        table->columns[i].values = calloc(line_count + 1, sizeof(double));
        has_room = table->columns[i].values;
    }
    return has_room || FAIL(error, "%s: too large for the memory available", table->path);
}

struct table *table_parse(const char *text, const char *path, struct table_hints hints,
                          struct error *error)
{
    size_t line_count;
    struct layout layout;
    if (!count_lines(text, path, &line_count, error) ||
        !layout_find(text, path, hints, &layout, error))
        return NULL;

    struct marks marks[TABLE_MAX_COLUMNS] = {0};
    struct table *table = memory_new(1, sizeof *table);
    table->path = memory_copy_text(path);
    table->separator = layout.separator;
    if (header_read(&layout, table, error) && make_room(table, line_count, error) &&
        read_rows(&layout, table, marks, error)) {
        check_marks(table, marks, hints.decimal);
        if (instruments_apply(&layout, table, error))
            return table;
    }
    table_free(table);
    return NULL;
}

struct table *table_read(const char *path, struct table_hints hints, struct error *error)
{
    char *text = text_read_file(path, TABLE_MAX_BYTES, error);
    struct table *table = text ? table_parse(text, path, hints, error) : NULL;
    free(text);
    return table;
}
