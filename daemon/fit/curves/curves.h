/* Every kind of escape curve. */
#pragma once

#include "daemon/fit/model.h"

/* A long, flat-topped plasma whose length is fixed; see beck_table.h. */
extern const struct curve_kind beck_curve;

/* G = exp(-u), the tail of any plasma. It has no bend, so its amplitude must be free. */
extern const struct curve_kind line_curve;
