#include "drivers/file/filling.h"

#include <stdlib.h>
#include <string.h>

#include "drivers/file/damage.h"
#include "proto/huge_pages.h"
#include "proto/memory.h"

struct filling {
    struct table *table;
    const struct layout *layout;
    size_t capacity; /* In rows. */
    struct marks marks[];
};

struct filling *filling_new(struct table *table, const struct layout *layout)
{
    struct filling *filling =
        memory_new(1, sizeof *filling + table->column_count * sizeof(struct marks));
    filling->table = table;
    filling->layout = layout;
    for (size_t i = 0; i < table->column_count; i++)
        table->columns[i].values = memory_new(1, sizeof(double));
    return filling;
}

void filling_free(struct filling *filling)
{
    free(filling);
}

/* Leaves `items` as they are on failure. */
static void *grown(void *items, size_t bytes, bool *has_room)
{
    void *larger = *has_room ? in_huge_pages(realloc(items, bytes), bytes) : NULL;
    *has_room = larger;
    return larger ? larger : items;
}

/* A file too large for this machine must not end the program, as memory_new would. */
static bool make_room(struct filling *filling, size_t needed, size_t expected, struct error *error)
{
    struct table *table = filling->table;
    if (needed > TABLE_MAX_LINES)
        return FAIL(error, "%s: more %s than the limit of %d", table->path,
                    table->is_transposed ? "cells in a line" : "lines", TABLE_MAX_LINES);
    if (needed * table->column_count > TABLE_MAX_CELLS)
        return FAIL(error, "%s: more cells than the limit of %d", table->path, TABLE_MAX_CELLS);
    if (needed < filling->capacity)
        return true;
    const size_t capacity = filling->capacity = 1 + (expected > needed ? expected : needed);
    bool has_room = true;
    table->lines = grown(table->lines, capacity * sizeof(uint32_t), &has_room);
    for (struct column *column = table->columns; column < table->columns + table->column_count;
         column++)
        if (column->values)
            column->values = grown(column->values, capacity * sizeof(double), &has_room);
    return has_room || FAIL(error, "%s: too large for the memory available", table->path);
}

static void take_cell(struct filling *filling, size_t index, size_t row, size_t line,
                      struct span cell)
{
    struct column *column = &filling->table->columns[index];
    struct number number;
    if (!column->values)
        return;
    if (cell_number(cell, &number) && fabs(number.value) < TABLE_OVER_RANGE) {
        column->values[row] = number.value;
        marks_note(&filling->marks[index], number.mark, cell, line);
    } else {
        damage_note_cell(filling->table, column, row, line, cell);
    }
}

/* Takes the cell at `at` if it is a plain number, and returns its end; otherwise NULL. */
__attribute__((always_inline)) static inline const char *
take_number(const char *at, const char *end, char separator, size_t line, struct marks *marks,
            double *value)
{
    while (*at == ' ')
        at++;
    struct number number;
    const char *after = number_read(at, end, separator != ',', &number);
    if (!after || (*after != separator && *after != '\n') ||
        (number.is_long && !(fabs(number.value) < TABLE_OVER_RANGE)))
        return NULL;
    *value = number.value;
    if (number.mark != marks->sure_mark && number.mark)
        marks_note(marks, number.mark, (struct span){at, (size_t)(after - at)}, line);
    return after;
}

/* As cursor_next, and puts the cell in column `index` if there is one. */
static bool take_next(struct filling *filling, struct cursor *cursor, const char *end, size_t index,
                      size_t row, size_t line, struct span *cell)
{
    const struct table *table = filling->table;
    double *values = index < table->column_count ? table->columns[index].values : NULL;
    const char *after = values && !cursor->has_ended
                            ? take_number(cursor->at, end, cursor->separator, line,
                                          &filling->marks[index], &values[row])
                            : NULL;
    if (after) {
        *cell = (struct span){cursor->at, (size_t)(after - cursor->at)};
        cursor->has_ended = *after == '\n';
        cursor->at = after + !cursor->has_ended;
        return true;
    }
    if (!cursor_next(cursor, cell))
        return false;
    if (values)
        take_cell(filling, index, row, line, *cell);
    return true;
}

/* A row of another length may have its cells in the wrong columns, so it spoils them all. */
static void refuse_shape(const struct filling *filling, const char *start, size_t line,
                         struct error *error)
{
    const struct table *table = filling->table;
    struct row row;
    row_split(line_at(start), filling->layout->separator, &row);
    if (row.is_too_wide)
        error_set(error, "more columns than the limit of %d", TABLE_MAX_COLUMNS);
    else if (row.has_open_quote)
        error_set(error, "a quote is not closed");
    else if (row.count > table->column_count)
        error_set(error, "%zu cells in a table of %zu columns", row.count, table->column_count);
    else
        error_set(error, "only %zu of %zu cells, beginning \"%.*s\"", row.written_count,
                  filling->layout->numeric_width, SPAN_SHOWN(row_cell(&row, 0)));
    error_prefix(error, "%s:%zu", table->path, line);
}

/* Takes the cells of a row from the one at `at`, which belongs in column `index`. Returns the end
 * of the line, or NULL if the row has the wrong shape. */
static const char *take_any_cells(struct filling *filling, const char *at, const char *end,
                                  size_t index, size_t line)
{
    const struct table *table = filling->table;
    struct cursor cursor = {at, filling->layout->separator};
    for (struct span cell; take_next(filling, &cursor, end, index, table->row_count, line, &cell);
         index++) {
        if (index >= table->column_count && filling->layout->has_tails)
            return strchrnul(cursor.at, '\n');
        if (index >= table->column_count && cell.length > 0)
            return NULL;
    }
    if (cursor.has_open_quote || index < filling->layout->numeric_width)
        return NULL;
    for (; index < table->column_count; index++)
        take_cell(filling, index, table->row_count, line, (struct span){"", 0});
    return cursor.at;
}

/* Takes rows for as long as they hold only plain numbers, as nearly all do. Returns where it
 * stopped, which is at the cell of column `*index`. */
__attribute__((noinline)) static const char *take_plain_rows(struct filling *filling,
                                                             const char *at, const char *end,
                                                             size_t *index, size_t *line)
{
    struct table *table = filling->table;
    const char separator = filling->layout->separator;
    const struct column *column = table->columns, *last = column + table->column_count - 1;
    struct marks *marks = filling->marks;
    size_t row = table->row_count;
    const size_t first_line = *line - row; /* Of row 0, if no line had been passed over. */
    while (column->values) {
        const char *after =
            take_number(at, end, separator, first_line + row, marks, &column->values[row]);
        /* Some instruments end each row with a separator. */
        if (after && column == last && *after != '\n' && after[1] == '\n')
            after++;
        if (!after || (*after == '\n') != (column == last))
            break;
        at = after + 1;
        if (column++ == last) {
            table->lines[row] = (uint32_t)(first_line + row);
            row++;
            column = table->columns;
            marks = filling->marks;
        } else {
            marks++;
        }
    }
    *index = (size_t)(column - table->columns);
    *line = first_line + row;
    table->row_count = row;
    return at;
}

bool filling_add_rows(struct filling *filling, const char *text, size_t *line, double more_share,
                      struct error *error)
{
    struct table *table = filling->table;
    const char *end = text + strlen(text);
    const size_t line_count = line_number(text, end) - (end == text || end[-1] == '\n');
    const size_t needed = *line - 1 + line_count;
    if (!make_room(filling, needed, needed + (size_t)(1.1 * more_share * (double)line_count),
                   error))
        return false;

    for (const char *at = text; at < end; at++, ++*line) {
        size_t index;
        at = take_plain_rows(filling, at, end, &index, line);
        if (at == end && index == 0)
            break;
        if (index == 0 && !line_holds_data(line_at(at))) {
            for (at = strchrnul(at, '\n'); *at && at[1] == '\n'; at++)
                ++*line;
            continue;
        }
        const char *after = take_any_cells(filling, at, end, index, *line);
        if (!after) {
            const char *line_end = memrchr(text, '\n', (size_t)(at - text));
            refuse_shape(filling, line_end ? line_end + 1 : text, *line, error);
            return false;
        }
        table->lines[table->row_count++] = (uint32_t)*line;
        at = after;
    }
    return true;
}

static struct cursor array_cursor(const struct layout *layout, size_t index)
{
    struct cursor cursor = {layout->arrays[index], layout->separator};
    if (layout->has_labels)
        cursor_next(&cursor, &(struct span){0});
    return cursor;
}

/* Up to its last cell that is not empty. */
static size_t array_length(struct cursor cursor)
{
    size_t length = 0, count = 0;
    for (struct span cell; cursor_next(&cursor, &cell); length = cell.length > 0 ? count : length)
        count++;
    return length;
}

bool filling_add_arrays(struct filling *filling, struct error *error)
{
    struct table *table = filling->table;
    const struct layout *layout = filling->layout;
    for (size_t index = 0; index < table->column_count; index++) {
        const size_t length = array_length(array_cursor(layout, index));
        if (index > 0 && length != table->row_count && layout->separator == ' ')
            return FAIL(error, "%s:%zu: this array has %zu numbers, and the one above has %zu",
                        table->path, line_number(layout->text, layout->arrays[index]), length,
                        table->row_count);
        table->row_count = length > table->row_count ? length : table->row_count;
    }
    if (!make_room(filling, table->row_count, 0, error))
        return false;
    for (size_t row = 0; row < table->row_count; row++)
        table->lines[row] = (uint32_t)(row + 1 + layout->has_labels);
    for (size_t index = 0; index < table->column_count; index++) {
        struct cursor cursor = array_cursor(layout, index);
        const char *end = strchrnul(cursor.at, '\n');
        struct span cell;
        for (size_t row = 0; row < table->row_count; row++)
            if (!take_next(filling, &cursor, end, index, row, table->lines[row], &cell))
                take_cell(filling, index, row, table->lines[row], (struct span){"", 0});
    }
    return true;
}

void filling_finish(struct filling *filling, enum decimal_mark decimal)
{
    damage_judge_columns(filling->table, filling->marks, decimal);
}
