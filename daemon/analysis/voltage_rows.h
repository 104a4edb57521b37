/* Builds the record of a list of escapes, or of bins. Rows come in any order, so there is no record
 * before the last of them. */
#pragma once

#include "daemon/analysis/barrier.h"
#include "daemon/fit/tpar.h"
#include "proto/block.h"

struct voltage_rows;

/* Keeps no pointer to the settings. The barrier must outlive the result. */
struct voltage_rows *voltage_rows_new(const struct settings *settings,
                                      const struct barrier *barrier);
void voltage_rows_free(struct voltage_rows *rows);

void voltage_rows_add(struct voltage_rows *rows, const struct block *block);

/* The number of rows that the barrier's table does not cover, among those whose barrier lies
 * between two voltages with either sign. */
size_t voltage_rows_outside_table(const struct voltage_rows *rows, double low_V, double high_V);

/* A new record, for the caller to free. Fails if the rows make none, or the settings need times. */
struct tpar_record *voltage_rows_record(const struct voltage_rows *rows, struct error *error);

/* Fails as voltage_rows_record would, but is far quicker for a list. */
bool voltage_rows_check(const struct voltage_rows *rows, struct error *error);
