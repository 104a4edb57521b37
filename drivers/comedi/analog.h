/* Sets up the analog scan. */
#pragma once

#include "drivers/comedi/analog_scan.h"
#include "drivers/comedi/setup.h"

/* What the counter and the trigger ask of the scan. */
struct scan_needs {
    unsigned start_source; /* A TRIG_ value. */
    double longest_lag_s;
};

/* Claims the analog input, and starts nothing. */
bool analog_prepare(comedi_t *device, const struct daq_setup *setup, unsigned subdevice,
                    struct scan_needs needs, struct analog_scan *scan, struct error *error);
