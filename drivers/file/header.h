/* The names and units above a table. */
#pragma once

#include "drivers/file/layout.h"

/* Gives the table its columns, named where the file names them. The names may show that the rows
 * have tails, and then the layout is cut down to the columns before those. */
bool header_read(struct layout *layout, struct table *table, struct error *error);

void column_set_name(struct column *column, struct span name);
void column_set_unit(struct column *column, struct span unit);
