/* The flags that tpar fit needs for simulated files, which are bare tables. */
#pragma once

#include "tools/cli/simulate/formats.h"

/* One line; none for the ideal plasma, unless something delays or saturates its counts. */
void fit_hint_print(const struct shot_request *request, FILE *file);
