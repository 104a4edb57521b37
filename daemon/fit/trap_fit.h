/* A fit of the trap model: finds the solved curves that suit the data, and fits with them. */
#pragma once

#include "daemon/fit/locate.h"

/* As single_measure. A live estimate never waits for curves: while some are missing it is Beck's,
 * and provisional. */
void trap_measure(const struct tpar_record *record, const struct tpar_setup *options,
                  enum thoroughness thoroughness, struct measurement *measurement,
                  struct fit_result *result);

/* As joint_measure. */
void trap_measure_jointly(const struct tpar_record *const *records, size_t record_count,
                          const struct tpar_setup *options, struct fit_result *result);
