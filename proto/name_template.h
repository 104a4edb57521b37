/* Parameters from a file's name, by a template such as cool_{cooling_time:ms}_*.csv. The rules are
 * in docs/watched-folder.md. */
#pragma once

#include <jansson.h>

#include "proto/error.h"

/* For setting.combine: a copy of `template` if it is well formed. */
char *name_template_accept(const char *earlier, const char *template, struct error *error);

/* Takes an accepted template. Fails unless the end of `path` can be read in exactly one way. */
json_t *name_template_read(const char *template, const char *path, struct error *error);
