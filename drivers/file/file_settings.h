/* The section "file": the watched folder, and how to read a user's files there or elsewhere. */
#pragma once

#include "proto/settings.h"

extern const struct setting file_settings[];
