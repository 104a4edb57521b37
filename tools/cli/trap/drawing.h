/* A solved trap for the eye and for other programs. Its status must be TPAR_OK. */
#pragma once

#include <stdio.h>

#include "tools/cli/trap/solved_setup.h"

/* SVG: the potential on axis under the electrodes, the density in r and z, and the escape curve. */
void drawing_write(FILE *file, const struct solved_setup *solved);

/* CSV: ramp_V, vacuum_depth_V and the running total that has escaped, from the onset on. */
void drawing_write_curve(FILE *file, const struct solved_setup *solved);
