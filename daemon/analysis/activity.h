/* How busy the detector is, as counts, in any mode. Unlike detector.h it runs for days, and is only
 * good enough to notice a dump. */
#pragma once

#include "daemon/analysis/detector.h"

struct activity {
    struct detector detector;
    double longest_pulse_scans;
    double memory_scans; /* Over which an analog signal's level and noise are learnt. */
    double learnt_scans, level_codes, spread_codes;
    double loud_scans; /* In a row. */
};

struct activity activity_from_settings(const struct settings *settings,
                                       const struct acquisition *acquisition);

/* Photons or pulses; for charge, more for each sample of a flood. The noise is learnt only while
 * `is_quiet`. */
uint64_t activity_count(struct activity *activity, const struct block *block, bool is_quiet);
