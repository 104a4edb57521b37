/* The analog scan: the ramp, then the detector and the trigger if they are analog. */
#pragma once

#include "drivers/comedi/device.h"
#include "proto/block.h"

enum {
    MOST_INPUTS = 3
};

struct analog_scan {
    comedi_cmd command; /* Accepted by the board. It points to `channels`. */
    unsigned channels[MOST_INPUTS];
    struct channel inputs[MOST_INPUTS]; /* In the order of the scan. */
    size_t input_count, sample_bytes;
    double period_s;
    double lag_s;         /* On an NI board, no scan takes longer to become readable. */
    bool is_uncalibrated; /* The board needs a calibration, and no file has it. */
};
