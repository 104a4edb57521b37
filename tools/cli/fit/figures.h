/* Results as panels of a picture. */
#pragma once

#include "daemon/analysis/report.h"
#include "tools/cli/plot.h"

/* The histogram, fit, window and residuals, and the result's "window_scan" if it has one. Without a
 * curve there is only the heading. */
void figure_of_fit(struct plot_sheet *sheet, const char *label, const json_t *result,
                   const json_t *curve, struct temperature_unit unit);

/* A joint result, among the array of those that it was made from. */
void figure_of_joint(struct plot_sheet *sheet, const char *label, const json_t *result,
                     const json_t *results, struct temperature_unit unit);

/* A run's live estimates, if it has any. */
void figure_of_estimates(struct plot_sheet *sheet, const json_t *estimates,
                         struct temperature_unit unit);
