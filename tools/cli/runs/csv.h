/* JSON objects as rows of CSV. */
#pragma once

#include <jansson.h>
#include <stdio.h>

/* `columns` ends with NULL. */
void csv_write_header(FILE *file, const char *const *columns);

/* One of a header's names that came from outside, in quotes if it needs them. */
void csv_write_name(FILE *file, const char *name);

/* Each column is a key of `row`; low_K and high_K are the ends of its interval_K, and so in any
 * unit. Numbers keep every digit, lists are joined by spaces, and no text can pass for a
 * spreadsheet's formula. */
void csv_write_row(FILE *file, const char *const *columns, const json_t *row);
