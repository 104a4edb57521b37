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
    if (!column->values)
        error_set(error, "%s", column->damage);
    return column->values;
}

double column_unit_SI(const struct column *column, enum dimension dimension)
{
    return *column->unit ? quantity_unit_SI(column->unit, dimension) : 0;
}
