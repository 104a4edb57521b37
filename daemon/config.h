/* The whole set of settings that tpard and the tpar command understand. */
#pragma once

#include "proto/settings.h"

/* Every setting of the daemon, the analysis and the drivers, at its default. */
struct settings *config_new(void);
