/* Python's arrays as a table, so that they are read just as a file's columns are. */
#pragma once

#include "drivers/file/table.h"
#include "tools/python/engine/engine.h"

/* From {"name", "rows", "columns": [{"name", "is_text", "array", "damage"}]}, with at least one
 * row. A column's name gives its unit, as in a file. NULL for NULL. */
struct table *arrays_as_table(const struct call *call, const json_t *described);

/* Leaves the arrays alone. Accepts NULL. */
void arrays_free_table(struct table *table);
