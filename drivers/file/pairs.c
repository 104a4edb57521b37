#include "drivers/file/pairs.h"

#include <stdlib.h>

#include "drivers/file/header.h"
#include "drivers/file/roles.h"
#include "drivers/file/table_reader.h"
#include "drivers/file/units.h"
#include "proto/memory.h"
#include "proto/settings.h"

static double *copy_SI(const struct table *table, const struct column *column,
                       enum dimension dimension, struct error *error)
{
    const double *values = column_values(column, error);
    if (!values)
        return NULL;
    const double unit_SI =
        *column->unit && dimension != DIMENSION_NONE ? column_unit_SI(column, dimension) : 1;
    if (unit_SI == 0) {
        error_set(error, "%s: column %td is in %s, where a unit such as %s is needed", table->path,
                  column - table->columns + 1, column->unit, quantity_symbol(dimension));
        return NULL;
    }
    double *copy = memory_new(table->row_count, sizeof(double));
    for (size_t i = 0; i < table->row_count; i++)
        copy[i] = values[i] * unit_SI;
    return copy;
}

/* Shots have no lengths, so the table's reader leaves the "mm" of "radius_mm" alone. */
static void find_length_units(struct table *table)
{
    for (struct column *column = table->columns; column < table->columns + table->column_count;
         column++) {
        struct column trial = *column;
        column_set_unit(&trial, cell_last_word(span_trimmed(line_at(column->name))));
        if (!*column->unit && column_unit_SI(&trial, DIMENSION_LENGTH) > 0)
            *column = trial;
    }
}

static bool is_radius(const struct column *column)
{
    return column_unit_SI(column, DIMENSION_LENGTH) > 0 ||
           column_is_named(column, WORDS("r", "radius"));
}

static bool are_swapped(const struct column *first, const struct column *second,
                        enum dimension x_dimension)
{
    if (x_dimension == DIMENSION_LENGTH)
        return is_radius(second) && !is_radius(first);
    const char *const *argument = WORDS("electrode", "monitor", "applied", "time", "t");
    if (column_unit_SI(second, DIMENSION_TIME) > 0)
        return true;
    if (column_is_named(first, argument) != column_is_named(second, argument))
        return column_is_named(second, argument) && !column_names_barrier(second);
    return column_names_barrier(first) && !column_names_barrier(second);
}

static void refuse_columns(const struct table *table, size_t count, struct error *error)
{
    const char *damage = NULL;
    for (size_t i = 0; i < table->column_count && count < 2; i++)
        if (!table->columns[i].is_numeric && table->columns[i].damage)
            damage = table->columns[i].damage;
    error_set(error, "%s: two columns of numbers are needed, not %zu%s%s", table->path, count,
              damage ? "; " : "", damage ? damage : "");
}

bool pairs_read(const char *path, enum dimension x_dimension, enum dimension y_dimension,
                struct pairs *pairs, struct error *error)
{
    *pairs = (struct pairs){0};
    struct table *table =
        table_read(path, (struct table_hints){.has_several_columns = true}, error);
    if (!table)
        return false;
    if (x_dimension == DIMENSION_LENGTH)
        find_length_units(table);
    const struct column *found[2];
    const size_t count = roles_spare(&(struct roles){table}, found);
    if (count == 2) {
        const bool swap = are_swapped(found[0], found[1], x_dimension);
        pairs->count = table->row_count;
        pairs->x = copy_SI(table, found[swap], x_dimension, error);
        pairs->y = pairs->x ? copy_SI(table, found[!swap], y_dimension, error) : NULL;
    } else {
        refuse_columns(table, count, error);
    }
    table_free(table);
    if (pairs->y)
        return true;
    pairs_free(pairs);
    return false;
}

void pairs_free(struct pairs *pairs)
{
    free(pairs->x);
    free(pairs->y);
    *pairs = (struct pairs){0};
}
