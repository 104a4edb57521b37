/* What particular instruments say about their columns outside the line of names. */
#pragma once

#include "drivers/file/layout.h"

/* Completes the units and times of a table that has been read. */
bool instruments_apply(const struct layout *layout, struct table *table, struct error *error);
