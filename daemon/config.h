/* The whole set of settings that tpard and the tpar command understand. */
#pragma once

#include "proto/settings.h"

/* Every setting of the daemon, the analysis and the drivers, at its default. */
struct settings *config_new(void);

/* A copy of the user's settings, with a source's or a recorded run's in place of the defaults.
 * `suggested` may be NULL. What concerns only the daemon that recorded them is passed over. */
struct settings *config_with_suggestions(const struct settings *settings, json_t *suggested,
                                         struct error *error);

/* The analysis's own settings among `values`, as they are stored. It can see no others. */
struct settings *config_for_analysis(json_t *values, struct error *error);

/* Whether two sets of settings differ in a section, such as "log". */
bool config_differs(const struct settings *first, const struct settings *second,
                    const char *section);
