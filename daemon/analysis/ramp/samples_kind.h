/* Tells a table of the voltages that were applied from samples of a measurement. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* In the order of the words of ramp.samples. */
enum samples_kind {
    SAMPLES_AUTO,
    SAMPLES_MEASURED,
    SAMPLES_EXACT,
};

/* Whether the rows move in uneven steps that no noise or converter explains. False too for a
 * smooth table, which loses nothing by being smoothed. */
bool samples_are_exact(const double *volts, size_t count);
