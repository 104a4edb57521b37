/* Turns the detector's part of raw blocks, in any mode, into counts on a timeline. Times count from
 * the start of the first scan. */
#pragma once

#include "daemon/analysis/pulses/discriminator.h"
#include "daemon/analysis/timeline.h"
#include "daemon/fit/record.h"
#include "proto/block.h"
#include "proto/settings.h"

/* In the order of the words of detector.signal. */
enum signal_kind {
    SIGNAL_PULSES,
    SIGNAL_CHARGE,
    SIGNAL_INTEGRATED,
};

/* An analog signal's baseline and noise are first taken from this many samples. */
enum {
    DETECTOR_LEAD_IN_SCANS = 256
};

struct detector {
    struct acquisition acquisition;
    enum signal_kind signal;
    double sign; /* Of an analog signal, in codes. */
    uint64_t first_scan, first_tick;
    double first_tick_s;

    struct discriminator discriminator;
    double baseline_codes, noise_codes, previous_code;
    bool was_empty; /* The last scan held no count. */
};

struct detector detector_from_settings(const struct settings *settings,
                                       const struct acquisition *acquisition);
bool detector_takes_charge(const struct detector *detector);
bool detector_finds_pulses(const struct detector *detector);

/* Tells a record what its counts will be. */
void detector_describe(const struct detector *detector, struct tpar_record *record);

/* Looks at the first scans, which must then be added like any others. */
void detector_begin(struct detector *detector, const struct block *lead_in);
void detector_add(struct detector *detector, const struct block *block, struct timeline *timeline);

/* The time up to which all counts are known, once the scans before `end_scan` are added. */
double detector_time_s(const struct detector *detector, uint64_t end_scan);
