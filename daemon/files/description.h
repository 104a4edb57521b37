/* How a file is understood, without a fit. */
#pragma once

#include "drivers/file/input.h"

/* Its rows, columns and their uses, as far as they were read, and a "status": ok, or bad_file with
 * a "message". The caller releases it. */
json_t *file_description(const struct settings *settings, const struct input *input,
                         const char *path);
