/* What is known of a run beside the result of its fit. */
#pragma once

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
