/* The PFI pins of an NI board. A pin's direction outlives the program that set it. Other boards
 * have none, and are left alone. */
#pragma once

#include "drivers/comedi/device.h"
#include "drivers/comedi/setup.h"

/* Whether the board has every pin that the setup uses. The kernel would take a missing one for
 * another signal. */
bool pins_check(comedi_t *device, const struct daq_setup *setup, struct error *error);

/* Makes inputs of the pulse and trigger pins and, in counts mode, drives the sample clock's. Only
 * for a board that is claimed. */
bool pins_connect(comedi_t *device, const struct daq_setup *setup, struct error *error);

/* Stops driving the sample clock's pin. */
void pins_release(comedi_t *device, const struct daq_setup *setup);
