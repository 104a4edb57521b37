/* A stored run's histogram, as rows and as a picture. */
#pragma once

#include <stdio.h>

#include "daemon/analysis/report.h"

/* An object for each bin of a curve, which may be JSON null: "barrier_V" at its centre, "width_V",
 * "counts", "fitted" and "in_window". */
json_t *run_bins(const json_t *curve);

/* Draws log_reader_details as SVG: histogram and fit, residuals, and the live estimates. */
void run_plot_write(FILE *file, const json_t *details, struct temperature_unit unit);
