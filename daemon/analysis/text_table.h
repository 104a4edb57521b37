/* A table of two columns as a setting holds it: "0 10, 0.5 0". */
#pragma once

#include <stddef.h>

#include "proto/error.h"

struct text_table {
    size_t count;
    double *x, *y; /* Finite, and sorted so that x rises. */
};

/* Free the table after a failure too. */
bool text_table_parse(const char *text, struct text_table *table, struct error *error);
void text_table_free(struct text_table *table);
