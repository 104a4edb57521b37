/* The paper's first fit, of temperature, density, radius and length together. Length is the free
 * amplitude, and the potential on axis ties radius to density. Density then hardly changes the
 * curve, so the likelihood is profiled over it and the whole range that fits is reported. */
#pragma once

#include "daemon/fit/window.h"

/* Refits the bins of a free-amplitude `window`, leaves the best plasma in `task`, and fills the
 * result's temperature, density range and warnings. False, with nothing changed, if no plasma has
 * the fitted potential. */
bool four_parameter_fit(struct task *task, struct window *window, struct fit_result *result);
