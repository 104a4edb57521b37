/* What scanner_scan gives, as a table. */
#pragma once

#include <stdio.h>

#include "daemon/analysis/report.h"

/* For people, on standard output: a line for each value, and each warning explained once. */
void scan_table_print(const json_t *scan, struct temperature_unit unit);

#define SCAN_TABLE_START "parameter,value,unit,"

/* The scan must have its fields in `unit`; see unit_add_fields. */
void scan_table_write_csv(FILE *file, const json_t *scan, struct temperature_unit unit);
