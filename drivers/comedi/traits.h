/* What tpar must know of a board and cannot ask comedi, by the names of the board and its driver.
 */
#pragma once

#include <comedilib.h>
#include <stdbool.h>

struct traits {
    bool is_ni_mio;        /* An NI E, S or M series board. The rest is 0 for any other. */
    unsigned fifo_samples; /* No fewer than the analog FIFO holds. */
};

struct traits traits_of(comedi_t *device);
