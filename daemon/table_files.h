/* Brings tables from their files into the settings, so that they are stored with each run. */
#pragma once

#include "proto/settings.h"

/* Fills barrier.table and plasma.radial_profile from their files, where the user has named any. */
bool table_files_load(struct settings *settings, struct error *error);
