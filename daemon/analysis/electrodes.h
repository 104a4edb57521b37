/* A stack of cylindrical electrodes as the settings describe it. */
#pragma once

#include "daemon/fit/trap/well.h"
#include "proto/settings.h"

/* Fills the stack's electrodes, and nothing else, from text as barrier.electrodes describes it. */
bool electrodes_parse(const char *text, struct stack *stack, struct error *error);

/* The empty well of barrier.electrodes, which must be set, for the caller to free. `charge_sign` is
 * as in a stack. */
struct well *electrodes_well(const struct settings *settings, double charge_sign,
                             struct error *error);

/* Whether the well can be about so deep, with either sign. */
bool electrodes_allow_depth(const struct well *well, double depth_V);
