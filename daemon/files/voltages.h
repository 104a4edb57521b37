/* From the voltages in a file to barriers. */
#pragma once

#include "daemon/fit/tpar.h"
#include "drivers/file/shot.h"
#include "proto/settings.h"

/* Fails if there are barrier settings and it is open whether they apply to the shot. A temperature
 * scales with the barrier, so that must not be a guess. */
bool voltages_check_meaning(struct shot *shot, const struct settings *settings,
                            struct error *error);

/* Makes the barrier equal to the monitored voltage. */
bool voltages_bypass_barrier(struct settings *settings, struct error *error);

/* The record of an escape list or of bins, whose voltages become barriers in place. The caller
 * frees it. */
struct tpar_record *voltages_record(struct shot *shot, const struct settings *settings,
                                    struct error *error);
