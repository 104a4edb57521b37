#include "drivers/file/table.h"

#include <stdlib.h>

void table_free(struct table *table)
{
    if (!table)
        return;
    for (size_t i = 0; i < table->column_count; i++) {
        free(table->columns[i].values);
        free(table->columns[i].damage);
    }
    free(table->columns);
    free(table->lines);
    free(table->path);
    free(table);
}

double *column_values(const struct column *column, struct error *error)
{
    if (!column->damage)
        return column->values;
    error_set(error, "%s", column->damage);
    return NULL;
}

void table_blame_cell(const struct table *table, const struct column *column, size_t line,
                      struct error *error)
{
    error_prefix(error, "%s:%zu: column %td%s%s%s", table->path, line, column - table->columns + 1,
                 *column->name ? " (" : "", column->name, *column->name ? ")" : "");
}

double column_unit_SI(const struct column *column, enum dimension dimension)
{
    const double unit_SI = *column->unit ? quantity_unit_SI(column->unit, dimension) : 0;
    return unit_SI == 0 && dimension == DIMENSION_VOLTAGE ? quantity_unit_eV(column->unit)
                                                          : unit_SI;
}
