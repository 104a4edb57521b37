/* Results as JSON, the same on the wire, in the log and from the tools; see docs/results.md. */
#pragma once

#include <jansson.h>

#include "daemon/fit/result.h"

struct curves_used;
struct window_scan;

/* In which a temperature is shown. */
struct temperature_unit {
    const char *name;
    double per_K;
};

#define UNIT_KELVIN ((struct temperature_unit){"K", 1})

/* The fields that every result has. Live estimates have no others, which keeps them quick. */
json_t *report_estimate(const struct fit_result *result);

/* Those, and whichever others apply. */
json_t *report_result(const struct fit_result *result);

/* {"edges_V", "counts", "fitted", "window_V"}: `fitted` holds null where there is no fit, and
 * `window_V` is [high, low] or null. A charge signal also has "noise"; see measurement_draw. */
json_t *report_curve(const struct tpar_curve *curve, const double *noise,
                     const struct fit_result *result);

/* The key "trap" of a final curve. */
json_t *report_trap(const struct curves_used *used, const struct tpar_setup *options,
                    const struct fit_result *result);

/* See analysis_window_scan. */
json_t *report_window_scan(const struct window_scan *scan);

/* An array, with null for what is not finite. */
json_t *report_numbers(const double *values, size_t count);

/* Adds a name to a result's warnings, once, and keeps its "doubtful" right. */
void report_add_warning(json_t *result, const char *name);

bool report_has_warning(const json_t *result, const char *name);

/* Those of a stored result's warnings that tell how the run was taken, and that no new analysis of
 * its raw data would find. `result` may be NULL. */
json_t *report_circumstances(const json_t *result);

/* What a status or warning means and what to do about it, or NULL for an unknown name. */
const char *report_advice(const char *name);

/* {NAME: ADVICE} for every status and warning. */
json_t *report_all_advice(void);

/* One line for people, such as "26.9 K (26.1 to 27.8), 995 counts, beck [dead_time]; set-up:
 * end_effects_ignored". Only warnings about the shot stand in brackets. */
void report_describe(const json_t *result, char *text, size_t size);

/* Its two parts, for a line with more between them. The second is empty, or begins with "; ". */
void report_describe_shot(const json_t *result, char *text, size_t size);
void report_describe_setup(const json_t *result, char *text, size_t size);

/* The first part, in any unit. */
void report_describe_shot_in(const json_t *result, struct temperature_unit unit, char *text,
                             size_t size);

/* Such as "26.9 K (26.1 to 27.8)". */
void report_describe_temperature(const json_t *value_K, const json_t *interval_K,
                                 struct temperature_unit unit, char *text, size_t size);
