/* What stays the same through a run. */
#pragma once

#include "daemon/analysis/barrier.h"
#include "daemon/analysis/detector.h"
#include "daemon/analysis/ramp/hum_origin.h"

struct escapes_setup {
    struct detector detector; /* Not yet begun. */
    const struct barrier *barrier;
    enum tpar_polarity polarity;
    double smoothing_s;
    enum hum_origin hum;   /* Unless it is known, previews take it as pickup. */
    uint64_t trigger_scan; /* Time zero of a programmed barrier. */
};
