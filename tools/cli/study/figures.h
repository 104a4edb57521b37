/* The study's figures, as SVG. */
#pragma once

#include "tools/cli/study/summary.h"

void figure_write_part(FILE *file, const struct plan *plan, const struct summary *summaries,
                       enum part part);

void figure_write_example(FILE *file, double true_K, const struct fit_result *result,
                          const struct tpar_curve *curve);
