/* The curve of counts, from that of escapes and the model's response. */
#pragma once

#include "daemon/fit/model.h"

/* Replaces a curve of at least two nodes. Its counts are good to about 0.2% where any are expected.
 */
void detected_curve(const struct model *model, const struct parameters *at, struct curve *curve);

/* The share of the escapes' regularity that is left in a window's counts. */
double detected_regularity(const struct model *model, const struct parameters *at);
