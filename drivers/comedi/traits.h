/* What comedi cannot tell of a board, by the names of the board and its driver. */
#pragma once

#include <comedilib.h>
#include <stdbool.h>

/* What does not apply to a board is 0. */
struct traits {
    bool is_ni_mio;        /* An NI E, S or M series board. */
    unsigned fifo_samples; /* No fewer than its analog FIFO holds. */
    unsigned settling_ns;  /* Between channels, where NI's rating is longer than the kernel's. */
    int pin_count;         /* Of PFI pins on the connector. */
    bool has_10MHz_clock;  /* It comes from a PXI chassis. */
    bool sorts_channels;   /* It accepts them in any order, and scans them from the lowest up. */

    /* These drivers report the timing that was asked for, and then round it down. */
    unsigned pair_step_ns;         /* The period's step with two channels; it doubles for four. */
    unsigned convert_ticks_per_us; /* Of the clock that spaces the conversions. */
};

struct traits traits_of(comedi_t *device);
