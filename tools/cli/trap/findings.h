/* What tpar trap says of a trap, under the keys of docs/trap-command.md. */
#pragma once

#include <jansson.h>

#include "tools/cli/trap/solved_setup.h"

/* The solution's status must be TPAR_OK. `initial_V` is NaN if it is not known. */
json_t *findings_of(const struct solved_setup *solved, double initial_V);

/* For people, on standard output. */
void findings_print(const json_t *findings);
