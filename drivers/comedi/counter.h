/* The general-purpose counter of an NI E or M series board. For timestamps it counts a clock and
 * each pulse latches it; for counts it counts pulses and the sample clock latches it.
 *
 * This follows the kernel's sources, and has never met a physical board. */
#pragma once

#include "drivers/comedi/device.h"
#include "drivers/comedi/setup.h"

struct counter {
    comedi_cmd command; /* Accepted by the board. It points to `channel`. */
    unsigned channel;
    uint32_t max_count;
    double tick_period_s;    /* 0 for counts. */
    bool starts_by_software; /* At an uncertain time from the ramp's start. */
};

/* `device` is an open file of its own. Claims the counter, and starts nothing. */
bool counter_prepare(comedi_t *device, const struct daq_setup *setup, struct counter *counter,
                     struct error *error);

/* Programs it from zero, and issues the command. */
bool counter_start(comedi_t *device, const struct daq_setup *setup, struct counter *counter,
                   struct error *error);
