#include "drivers/file/damage.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "drivers/file/units.h"
#include "proto/memory.h"

/* A column with fewer numbers among its gaps holds remarks, and is no channel. */
static const double LEAST_CHANNEL_SHARE = 0.1;

/* As in 1,234 or 1.234. */
static bool could_group_thousands(struct span number)
{
    const char *digits = number.start;
    number_take_sign(&digits);
    const char *mark = number_take_digits(digits, &(uint64_t){0});
    return mark > digits && mark - digits <= 3 && *digits != '0' &&
           mark + 4 == number.start + number.length &&
           number_take_digits(mark + 1, &(uint64_t){0}) == mark + 4;
}

void marks_note(struct marks *marks, char mark, struct span cell, size_t line)
{
    if (!mark || mark == marks->sure_mark)
        return;
    struct mark_use *use = mark == '.' ? &marks->point : &marks->comma;
    if (!use->first_line) {
        use->first_line = line;
        snprintf(use->first_cell, sizeof use->first_cell, "%.*s", SPAN_SHOWN(cell));
    }
    if (!could_group_thousands(cell)) {
        use->is_decimal = true;
        marks->sure_mark = mark;
    }
}

static void set_damage(const struct table *table, struct column *column, size_t line,
                       struct span cell, const char *cause)
{
    struct error damage;
    if (cell.length == 0)
        error_set(&damage, "the cell is empty");
    else
        error_set(&damage, "\"%.*s\" %s", SPAN_SHOWN(cell), cause);
    table_blame_cell(table, column, line, &damage);
    free(column->damage);
    column->damage = memory_copy_text(damage.message);
}

static void drop_values(struct column *column)
{
    free(column->values);
    column->values = NULL;
}

static void mark_damaged(const struct table *table, struct column *column, size_t line,
                         struct span cell, const char *cause)
{
    set_damage(table, column, line, cell, cause);
    drop_values(column);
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

void damage_note_cell(const struct table *table, struct column *column, size_t row, size_t line,
                      struct span cell)
{
    if (!cell_stands_in(cell, &column->values[row])) {
        column->is_numeric |= row > 0 && isfinite(column->values[0]);
        mark_damaged(table, column, line, cell, why_not_a_number(cell));
    } else if (!column->damage) {
        set_damage(table, column, line, cell,
                   cell_is_number(cell) ? "is out of range" : "is not a finite number");
    }
}

static void judge_gaps(const struct table *table, struct column *column)
{
    size_t numbers = 0;
    for (size_t row = 0; row < table->row_count; row++)
        numbers += isfinite(column->values[row]) != 0;
    column->is_numeric |= (double)numbers >= LEAST_CHANNEL_SHARE * (double)table->row_count;
    if (numbers == 0)
        drop_values(column);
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
            mark_damaged(table, column, later->first_line, line_at(later->first_cell),
                         "has another decimal mark than the numbers above it");
        else if (later == comma && !commas)
            mark_damaged(table, column, comma->first_line, line_at(comma->first_cell),
                         "has a comma that could mark thousands; remove it if so, or else give "
                         "--decimal comma");
        else if (later == point && commas && !points && !point->is_decimal)
            mark_damaged(table, column, point->first_line, line_at(point->first_cell),
                         "has a point that could mark thousands, as the decimal mark is a comma");
        else
            table->has_decimal_comma |= later == comma;
    }
}

void damage_judge_columns(struct table *table, const struct marks *marks, enum decimal_mark decimal)
{
    for (struct column *column = table->columns; column < table->columns + table->column_count;
         column++) {
        column->is_numeric |= column->values && isfinite(column->values[0]);
        if (column->values && column->damage)
            judge_gaps(table, column);
    }
    check_marks(table, marks, decimal);
}
