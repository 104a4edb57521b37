/* The statistics of a study, and its tables. */
#pragma once

#include <stdio.h>

#include "tools/cli/study/trial.h"

/* Of one point, over the shots that gave a temperature. All but the first are shares of the true
 * temperature or of those shots, and NaN if there were fewer than 2. Errors are standard errors. */
struct summary {
    size_t fitted;
    double bias, bias_error;
    double scatter, scatter_error;
    double coverage, coverage_error;
    double binning_shift; /* From the fit to very fine bins, rms. */
    double doubtful;
};

/* One for each point. The caller frees them. */
struct summary *summarise(const struct plan *plan, const struct trial *trials);

/* For the series that begins at point `first`: temperature times length, in K m, at which the
 * scatter is 10%. It comes from a power law through the points near that; NaN if too few are. */
double summary_limit_K_m(const struct plan *plan, const struct summary *summaries, size_t first);

/* For the noise series that begins there: gamma in scatter^2 = scatter_0^2 + gamma background, by
 * least squares in relative terms. */
double summary_noise_gamma(const struct plan *plan, const struct summary *summaries, size_t first);

/* CSV, with an empty cell for NaN. */
void summary_write_cells(FILE *file, const double *cells, size_t count);
void summary_write_part(FILE *file, const struct plan *plan, const struct summary *summaries,
                        enum part part);
void summary_write_limits(FILE *file, const struct plan *plan, const struct summary *summaries);
void summary_write_curve(FILE *file, const struct tpar_curve *curve);
