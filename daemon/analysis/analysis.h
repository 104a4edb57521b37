/* The one path from a run's raw blocks to its result. It does no I/O of its own, and belongs to one
 * thread at a time. Results and curves are JSON objects as docs/results.md describes; the caller
 * owns them.
 */
#pragma once

#include "daemon/fit/setup.h"
#include "proto/block.h"
#include "proto/settings.h"

struct analysis;
struct measurement;

/* Whether the analysis settings are possible together. */
bool analysis_check_settings(const struct settings *settings, struct error *error);

/* Keeps no pointer to its arguments. Fails only where analysis_check_settings does. */
struct analysis *analysis_new(const struct settings *settings,
                              const struct acquisition *acquisition, struct error *error);
void analysis_free(struct analysis *analysis);

/* For the trap model, which otherwise solves afresh. Only analysis_finish waits for curves. */
void analysis_use_curves(struct analysis *analysis, struct tpar_curves *curves);

/* Takes the run's next block. Memory grows only with the logarithm of the run's size, except that
 * a list or bins are kept whole. */
void analysis_add(struct analysis *analysis, const struct block *block);

/* Refits from the last answer, with every count added so far. NULL if there is no temperature yet,
 * or nothing in the window has changed; and always for a list or bins, whose rows have no order. */
json_t *analysis_estimate(struct analysis *analysis);

/* The final result, which depends on the raw data and settings alone. No block may follow. If
 * the settings do not suit a list or bins, it has the status "bad_options" and a "message". */
json_t *analysis_finish(struct analysis *analysis);

/* The same without solving any curve: Beck's model stands in for the trap model, and its result
 * tells only whether there is a plasma to fit. analysis_finish may follow. */
json_t *analysis_probe(struct analysis *analysis);

/* The histogram and fitted curve of the latest estimate or of the final result; NULL before both.
 */
json_t *analysis_curve(struct analysis *analysis);

/* After analysis_finish: the temperature against the window's size, as docs/checking-a-fit.md
 * describes it. It takes some fifteen fits, and changes nothing.
 *
 *   {"stable": true, false or null,
 *    "points": [{"window_share", "window_V", "width_V", "counts_used", "status", "temperature_K",
 *                "interval_K", "p_value", "deviation", "chosen"}]} */
json_t *analysis_window_scan(struct analysis *analysis);

/* After analysis_finish: a copy of the escapes for a joint fit, thinned if they have times. The
 * caller frees it. */
struct tpar_record *analysis_copy_record(const struct analysis *analysis);

const struct tpar_setup *analysis_options(const struct analysis *analysis);

/* After analysis_finish: the fit and its record, which belong to the analysis; or NULL. */
const struct measurement *analysis_measurement(const struct analysis *analysis);
