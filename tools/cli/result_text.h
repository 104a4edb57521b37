/* What the commands print about a result, beyond report_describe_shot. All goes to standard output,
 * and text from outside is made printable. */
#pragma once

#include <jansson.h>

/* A row for a command's table of flags. */
// clang-format off
#define UNIT_FLAG {"unit", "K|eV|meV", "the unit of temperatures (K)"}
// clang-format on

/* "shot.csv, sweep 2 of 3", for the caller to free; NULL if the result is not from a file. */
char *result_file_text(const json_t *result);

/* Ends a result's line with its shot id, file, sweep and message, and last of all the warnings
 * about the set-up, where they cannot hide anything. */
void result_end_line(const json_t *result);

/* What the trap model adds, any clusters, and the error budget; then a line for the status, each
 * warning about the shot, each about the set-up, and each note. Names that are keys of `explained`
 * are passed over, and the others are added to it. */
void result_explain(const json_t *result, json_t *explained);
