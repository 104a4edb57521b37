/* From an analog input's codes to volts. A board is calibrated in software, by polynomials, or in
 * hardware, by trimming converters; either way the numbers come from comedi's calibration file. */
#pragma once

#include "drivers/comedi/analog_scan.h"
#include "drivers/comedi/setup.h"

/* Fills the scan's `inputs` but for their delays, and trims a board that has the means. The ramp's
 * trim serves all channels. A board that needs a file and has none gets `is_uncalibrated`; if the
 * user named the file, that is an error. */
bool calibration_apply(comedi_t *device, const struct daq_setup *setup, unsigned subdevice,
                       struct analog_scan *scan, struct error *error);
