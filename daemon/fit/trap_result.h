/* What the solved curves say of a plasma, once its temperature is known. */
#pragma once

#include "daemon/fit/result.h"
#include "daemon/fit/trap/nodes.h"

/* Adds its size, the expected onset and the temperature before the ramp. `options` has the curves
 * and the fit's table. */
void trap_result_add_plasma(const struct tpar_setup *options, const struct well *well,
                            struct fit_result *result);

/* Blends the sketches of the table's solutions. */
void trap_result_sketch(const struct trap_table *table,
                        const struct solution solutions[TABLE_SOLUTIONS], double temperature_K,
                        struct sketch *sketch);
