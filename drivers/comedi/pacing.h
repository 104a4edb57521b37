/* When the board converts: the period of the scans, and the spacing of a scan's channels. */
#pragma once

#include "drivers/comedi/device.h"
#include "drivers/comedi/setup.h"

struct pacing {
    double period_s;
    double skew_s; /* From one channel to the next; 0 if they are sampled together. */
};

/* Gives `command` a timing that the board accepts; its other fields must be set. `pacing` is what
 * the board will truly do, which is not always what its driver reports. */
bool pacing_negotiate(comedi_t *device, const struct daq_setup *setup, comedi_cmd *command,
                      struct pacing *pacing, struct error *error);
