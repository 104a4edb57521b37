/* One open board: its analog scan and, unless the detector is analog, its counter. */
#pragma once

#include "drivers/comedi/analog.h"
#include "drivers/comedi/counter.h"

/* It points into itself, and must not be copied. */
struct board {
    comedi_t *analog_file, *counter_file; /* An open file reads one subdevice. */
    struct analog_scan scan;
    struct counter counter;
    struct acquisition acquisition;
};

/* Holds nothing after a failure. */
bool board_open(struct board *board, const struct daq_setup *setup, struct error *error);

/* For a board that is stopped, or already closed. */
void board_close(struct board *board);

/* Starts both streams, or arms them for the trigger. `*lead_ticks` is how much earlier the counter
 * started than the scan. */
bool board_start(struct board *board, const struct daq_setup *setup, uint64_t *lead_ticks,
                 struct error *error);

/* Throws away what has not been read. The board drives a pin only from a start that succeeded until
 * this. */
void board_stop(struct board *board, const struct daq_setup *setup);

/* A board that was unplugged gives no other sign. */
bool board_is_present(const struct board *board);
