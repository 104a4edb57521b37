/* Units of time and voltage in the cells of a table. */
#pragma once

#include "drivers/file/cells.h"

/* Whether it is a unit of time or voltage, eV included. */
bool cell_is_unit(struct span text);

/* The text in the brackets that end `name`; a NULL start if there are none. */
struct span cell_in_brackets(struct span name);

/* The unit in "time (ms)", "time [ms]", "time/ms" or "time_ms"; empty if there is none. */
struct span cell_unit_of(struct span name);

/* Where a unit would stand that has no brackets. */
struct span cell_last_word(struct span name);
