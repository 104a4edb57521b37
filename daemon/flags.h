/* Flags that several commands share. Each is short for a setting. */
#pragma once

#include "daemon/command_line.h"

/* The plasma, the detector and the fit. */
extern const struct flag fit_flags[];

/* How to read a user's files. */
extern const struct flag input_flags[];
