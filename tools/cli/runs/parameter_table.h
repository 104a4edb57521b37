/* CSV with a last column for each parameter. Only the last run tells which there are, so the rows
 * are held until then. */
#pragma once

#include "daemon/command_line.h"

struct parameter_table;

/* `columns` are the others, as for csv_write_row, and must outlive the table. */
struct parameter_table *parameter_table_new(const char *const *columns);
void parameter_table_add(struct parameter_table *table, const json_t *entry);

/* Writes header and rows, and frees the table. A value that cannot be had in its column's unit is
 * left out, with a line on standard error. */
void parameter_table_end(struct parameter_table *table, const struct arguments *arguments,
                         FILE *file);
