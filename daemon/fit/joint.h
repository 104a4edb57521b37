/* One temperature for runs of like plasmas, each with an offset of its own: the sum of their
 * profile likelihoods. */
#pragma once

#include "daemon/fit/result.h"

/* The options are taken to be possible, and their curve to be at hand. */
void joint_measure(const struct tpar_record *const *records, size_t record_count,
                   const struct tpar_setup *options, struct fit_result *result);
