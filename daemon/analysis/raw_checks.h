/* What the raw data, rather than the fit, says against a run's final result. */
#pragma once

#include <jansson.h>

#include "daemon/analysis/escapes.h"
#include "daemon/fit/measure.h"

struct evidence {
    const struct escapes_setup *setup;
    const struct escapes *escapes;
    const struct ramp_faults *faults;
    const struct tpar_record *record;
    const struct window *window; /* NULL if there is no fit. */
    const struct tpar_setup *options;

    bool has_gap, has_railed_charge;
    bool is_after_break; /* The record begins after one of those. */
    double rate_before_gap_per_s;
};

/* The JSON of `result`, with warnings added, its interval widened or its temperature withdrawn. The
 * last two change `result` as well. */
json_t *raw_checks_report(const struct evidence *evidence, struct fit_result *result);

/* Whether the result would be withdrawn. */
bool raw_checks_reject(const struct evidence *evidence);
