/* The temperature against the window's size: one that the model describes does not depend on it. */
#pragma once

#include "daemon/fit/locate.h"

enum {
    SCAN_MOST_POINTS = 16
};

struct scan_point {
    struct fit_result result; /* Its interval is that of counting alone. */
    double share;             /* Of a Debye cylinder, on the chosen fit's curve. */
    double width_V;           /* From the chosen fit's onset, or NaN. */

    /* From the chosen window's temperature, in standard errors of that difference. NaN for that
     * window itself, and for one with too few counts or that does not suit the estimator. */
    double deviation;
    bool is_chosen;
};

struct window_scan {
    size_t count;
    struct scan_point points[SCAN_MOST_POINTS]; /* From the smallest window. */
    enum {
        SCAN_UNDECIDED, /* No two windows can be compared. */
        SCAN_STABLE,
        SCAN_UNSTABLE,
    } verdict;
};

/* `chosen` is the final measurement of `record` with `options`, and may have failed; if it found no
 * plasma there are no points. No curve is solved, so the trap model's windows end where its curves
 * do. */
void window_scan(const struct tpar_record *record, const struct tpar_setup *options,
                 const struct measurement *chosen, struct window_scan *scan);
