/* Every kind of escape curve. */
#pragma once

#include "daemon/fit/model.h"

/* For a curve with a bend. Farther up its shape hardly changes, and what change there is makes a
 * false minimum. */
#define HIGHEST_FREE_U 4.5
#define LOWEST_FREE_U (-20.0)

/* A plasma in its electrodes, against the ramp; see trap/table.h. */
extern const struct curve_kind trap_curve;

/* A long, flat-topped plasma whose length is fixed; see beck_table.h. */
extern const struct curve_kind beck_curve;

/* G = exp(-u), the tail of any plasma. It has no bend, so its amplitude must be free. */
extern const struct curve_kind line_curve;
