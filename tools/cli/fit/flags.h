/* The flags of every command that fits. Each is short for a setting. */
#pragma once

#include "daemon/command_line.h"

extern const struct flag fit_flags[];
