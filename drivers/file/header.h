/* The names and units above a table. */
#pragma once

#include "drivers/file/layout.h"

/* Gives the table its columns, named where the file names them. */
bool header_read(const struct layout *layout, struct table *table, struct error *error);

/* Whether it is a unit of time or voltage. */
bool header_is_unit(struct span text);

/* The unit in "time (ms)", "time [ms]", "time/ms" or "time_ms"; empty if there is none. */
struct span header_unit_of(struct span name);

void column_set_name(struct column *column, struct span name);
void column_set_unit(struct column *column, struct span unit);
