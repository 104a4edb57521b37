/* What tpar must know of a board and cannot ask comedi, by the names of the board and its driver.
 */
#pragma once

#include <comedilib.h>
#include <stdbool.h>

struct traits {
    bool is_ni_mio;        /* An NI E, S or M series board. The rest is 0 for any other. */
    unsigned fifo_samples; /* No fewer than the analog FIFO holds. */
    int pin_count;         /* Of PFI pins on the connector. */
    bool has_10MHz_clock;  /* It comes from a PXI chassis. */
};

struct traits traits_of(comedi_t *device);
