/* Brings a barrier table from its file into the settings, so that it is stored with each run. */
#pragma once

#include "proto/settings.h"

/* Fills barrier.table from barrier.table_file, if that is set. */
bool barrier_load_table(struct settings *settings, struct error *error);
