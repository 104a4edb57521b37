/* A whole measurement of a record: onset, window, the chosen estimator, and the checks. */
#pragma once

#include "daemon/fit/window.h"

/* What one measurement leaves for the next on the same, grown record. All zeros is a cold start. */
struct measurement {
    struct window pilot;  /* The Beck fit that found the window; set if is_warm. */
    struct window window; /* The fit to draw, always against the barrier itself; set if has_fit. */
    struct task task;     /* That fit's. */
    double searched_counts; /* The record's count when the onset was last looked for. */
    double dead_time_share;
    bool is_warm, has_fit;
};

enum thoroughness {
    MEASURE_LIVE,  /* From the last answer, and without the fits that are only for comparison. */
    MEASURE_FINAL, /* From nothing, so that the result depends on the record and options alone. */
};

void measure(const struct tpar_record *record, const struct tpar_options *options,
             enum thoroughness thoroughness, struct measurement *measurement,
             struct tpar_result *result);

/* A result with `status` and no numbers. */
struct tpar_result result_without_fit(enum tpar_status status);

void measurement_draw(const struct measurement *measurement, const struct tpar_record *record,
                      struct tpar_curve *curve);
