#include "tools/python/engine/arrays.h"

#include <stdio.h>
#include <string.h>

#include "drivers/file/units.h"
#include "proto/memory.h"

static void fill_column(const struct call *call, const json_t *described, struct column *column)
{
    snprintf(column->name, sizeof column->name, "%s", text_at(described, "name"));
    const struct span unit = cell_unit_of((struct span){column->name, strlen(column->name)});
    snprintf(column->unit, sizeof column->unit, "%.*s", (int)unit.length, unit.start);
    column->is_numeric = !json_is_true(json_object_get(described, "is_text"));
    if (text_at(described, "damage"))
        column->damage = memory_copy_text(text_at(described, "damage"));
    if (json_object_get(described, "array"))
        column->values =
            (double *)call->arrays[json_integer_value(json_object_get(described, "array"))];
}

struct table *arrays_as_table(const struct call *call, const json_t *described)
{
    if (!described)
        return NULL;
    const json_t *columns = json_object_get(described, "columns");
    struct table *table = memory_new(1, sizeof *table);
    table->path = memory_copy_text(text_at(described, "name"));
    table->column_count = json_array_size(columns);
    table->columns = memory_new(table->column_count, sizeof *table->columns);
    for (size_t i = 0; i < table->column_count; i++)
        fill_column(call, json_array_get(columns, i), &table->columns[i]);
    table->row_count = (size_t)json_integer_value(json_object_get(described, "rows"));
    table->lines = memory_new(table->row_count, sizeof *table->lines);
    for (size_t row = 0; row < table->row_count; row++)
        table->lines[row] = (uint32_t)row + 1;
    return table;
}

void arrays_free_table(struct table *table)
{
    for (size_t i = 0; table && i < table->column_count; i++)
        table->columns[i].values = NULL;
    table_free(table);
}
