/* The feedback estimator. Each escape lowers the potential of all the others, so past the bend
 * escapes are more regular than Poisson. Adding back the space charge of the i escapes seen,
 *
 *     w_i = V_i + i feedback_kT q / (2 pi epsilon_0 length),
 *
 * gives nearly a Poisson process, on the same curve without its feedback. */
#pragma once

#include "daemon/fit/window.h"

/* Turns `task` and `window`, which hold the plain fit, into the feedback fit. They then refer to
 * `*shifted`, the record of w, which the caller frees whatever the status. The interval from the
 * likelihood must be stretched by `*magnification`. */
enum tpar_status feedback_fit(struct task *task, struct window *window,
                              struct tpar_record **shifted, double *magnification);
