/* A scan as a picture. */
#pragma once

#include <stdio.h>

#include "daemon/analysis/report.h"

struct scan_axes {
    struct temperature_unit unit;
    bool has_logarithmic_x, has_logarithmic_y;
};

/* Draws what scanner_scan gives as SVG: each run, and the temperature at each value. */
void scan_plot_write(FILE *file, const json_t *scan, struct scan_axes axes);
