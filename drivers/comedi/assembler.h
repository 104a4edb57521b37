/* Joins a board's analog and counter streams into blocks, from one start to the next stop.
 *
 * The ramp's scans are the clock: they tell when a stretch without photons is complete, and which
 * turn of the counter a timestamp belongs to. Either stream may be ahead of the other: photons wait
 * for their scans, and scans for the interrupt that shows that all their photons have come. */
#pragma once

#include "drivers/comedi/board.h"
#include "drivers/comedi/sample_reader.h"
#include "drivers/driver.h"

struct assembler {
    const struct board *board;
    const struct daq_setup *setup;
    struct sink sink;
    struct sample_reader analog, counter;
    struct block_buffer buffer; /* Its ticks are those that await their scans. */
    size_t tick_count;

    uint64_t first_scan, next_scan, end_scan; /* The last is where a capture ends. */
    uint64_t previous_end_scan; /* How far the scans reached before the latest came. */
    uint64_t origin_tick;       /* When the counter read zero; it may have wrapped. */
    uint64_t last_tick;
    bool trigger_is_low;
};

enum assembly {
    ASSEMBLY_GOES_ON,
    ASSEMBLY_COMPLETE, /* The capture after a trigger pin's edge. */
    ASSEMBLY_OVERRUN,
    ASSEMBLY_GATE_ERROR,
    ASSEMBLY_TIME_BACKWARDS,
    ASSEMBLY_AMBIGUOUS, /* Nothing was read for so long that the counter's turn is unknown. */
    ASSEMBLY_READ_FAILED,
};

/* For a board that has just been started. The first block will begin at `first_scan`. */
void assembler_begin(struct assembler *assembler, const struct board *board,
                     const struct daq_setup *setup, struct sink sink, uint64_t first_scan,
                     uint64_t lead_ticks);

/* Reads both streams, and delivers every scan that is known to be complete. */
enum assembly assembler_run(struct assembler *assembler);

void assembler_free(struct assembler *assembler);
