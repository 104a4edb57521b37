/* One temperature for runs of like plasmas, each with an offset of its own: the sum of their
 * profile likelihoods. */
#pragma once

#include "daemon/fit/result.h"

void measure_jointly(const struct tpar_record *const *records, size_t record_count,
                     const struct tpar_setup *options, struct fit_result *result);
