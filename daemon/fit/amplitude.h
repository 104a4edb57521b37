/* Tests the amplitude that length and efficiency imply against the one that the bend shows. */
#pragma once

#include "daemon/fit/locate.h"

/* For a live estimate: the score test alone, and stricter, as it is asked often. */
bool amplitude_seems_wrong(const struct task *task, const struct window *window);

/* For a final result: adds the free-amplitude temperature and the warning. With too large an
 * amplitude the window never finds its end and runs on through the plasma, and `status`, which is
 * that of locating it, may be a failure. The free fit then chooses the window. */
enum tpar_status amplitude_check(enum tpar_status status, struct measurement *measurement,
                                 struct fit_result *result);
