/* Runs trials on several threads, with progress on standard error. */
#pragma once

#include "tools/cli/study/trial.h"

/* The cores that this process may use. */
size_t workers_available(void);

/* Fills trials[first] to trials[end - 1]. */
void workers_run(const struct plan *plan, size_t first, size_t end, size_t thread_count,
                 struct trial *trials);
