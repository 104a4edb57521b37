/* Beck's equation by the paper's own algorithm (its Appendix A): leapfrog integration, and shooting
 * for each barrier. It uses nothing of the table. */
#pragma once

#include "daemon/fit/curves/beck_nodes.h"

/* G at each of `count` falling u. */
void beck_shoot(struct beck_geometry geometry, const double *u, size_t count, double *g);
