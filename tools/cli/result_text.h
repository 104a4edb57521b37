/* What the commands print about a result, beyond report_describe_shot. All goes to standard output,
 * and text from outside is made printable. */
#pragma once

#include "tools/cli/temperature_unit.h"

/* A field's number, or one of its array's; NaN if there is none. */
double result_field(const json_t *result, const char *key);
double result_item(const json_t *result, const char *key, size_t index);

/* "shot.csv, sweep 2 of 3", for the caller to free; NULL if the result is not from a file. */
char *result_file_text(const json_t *result);

/* "; cooling_time=10 ms, field=1.5 T", if it has parameters. */
void result_print_parameters(const json_t *result);

/* Ends a result's line with its shot id, parameters, file, sweep and message, and last of all the
 * warnings about the set-up, where they cannot hide anything. */
void result_end_line(const json_t *result);

/* What the trap model adds, any clusters, and the error budget; then a line for the status, each
 * warning about the shot, each about the set-up, and each note. Names that are keys of `explained`
 * are passed over, and the others are added to it. */
void result_explain(const json_t *result, struct temperature_unit unit, json_t *explained);

/* A few words on what analysis_window_scan found, and its table. */
const char *result_scan_verdict(const json_t *scan);
void result_print_scan(const json_t *scan, struct temperature_unit unit);
