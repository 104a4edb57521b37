/* Watches the raw inputs, in and between runs, for the status: rates, levels and dead channels. All
 * zeros is a monitor that has seen nothing. */
#pragma once

#include "proto/block.h"

struct code_range {
    int32_t lowest, highest;
};

struct monitor {
    /* Since the last reading. */
    uint64_t scan_count, counts;
    bool had_burst; /* Set it for a burst of counts that came with no ramp or trigger. */
    struct code_range ramp, detector;

    int32_t last_ramp_code;

    /* The last reading. */
    double scan_rate_per_s, count_rate_per_s, ramp_V;
    bool has_ramp;
    const char *alert; /* The name of what is wrong, or NULL. */
};

void monitor_add(struct monitor *monitor, const struct block *block, enum detector_mode mode);

/* Takes a reading of what came in the last `elapsed_s`. */
void monitor_read(struct monitor *monitor, const struct acquisition *acquisition, double elapsed_s);
