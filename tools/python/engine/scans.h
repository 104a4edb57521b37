/* The parameters of stored runs, and their temperatures against one. */
#pragma once

#include "tools/python/engine/engine.h"

/* From {"log", "revision", "runs", "parameter", "unit"} to the answer of scanner_scan. "revision"
 * is as for log_reader_list, and "runs" is an array of numbers, or null for all. */
json_t *scans_answer(const struct call *call, struct error *error);

/* From {"entries", "name", "unit"} to the parameter_value of each entry, with null for NaN. */
json_t *scans_answer_values(const struct call *call, struct error *error);
