/* The temperature of stored runs against one of their parameters; see docs/scans.md. */
#pragma once

#include "daemon/fit/tpar.h"
#include "daemon/reanalysis/parameter_units.h"
#include "proto/log/reader.h"

/* Keeps the joint fits of its latest scan, so that the next repeats only those whose runs have
 * changed. It serves one log, and one thread at a time. */
struct scanner;

/* `curves` are for the trap model, and must outlive the scanner. */
struct scanner *scanner_new(struct tpar_curves *curves);
void scanner_free(struct scanner *scanner);

/* `entries` are as log_reader_list gives them, and each run is fitted with the settings of its
 * entry's revision. `unit` may be NULL, for that of the first run. Without a `reader` no joint fit
 * is made. It may take seconds, and fails only if no run has the parameter in such a unit.
 *
 *   {"parameter", "unit",
 *    "points": [{"value", "method", "reason", "run_count", "status", "temperature_K", "interval_K",
 *                "p_value", "warnings", "doubtful", "varied",
 *                "runs": [{"run", "shot_id", "revision", "status", "temperature_K", "interval_K",
 *                          "warnings", "doubtful"}]}],
 *    "left_out": [{"run", "reason"}]}
 *
 * Points rise in value. "method" is "joint"; "single", where one run has a temperature; "mean", a
 * weighted one where a joint fit cannot be made, and then "reason" says why; or "none". "run_count"
 * counts the runs that were used, and "p_value" says whether they agree. "varied" names the other
 * parameters in which they differ. What a point or run lacks is null. */
json_t *scanner_scan(struct scanner *scanner, struct log_reader *reader, const json_t *entries,
                     const char *parameter, const char *unit, struct error *error);
