/* Applies an edit to a log. */
#pragma once

#include "proto/log/edit.h"

/* Commits the next step, which writes or deletes about `most_bytes`, or changes nothing. Call it
 * until edit->is_done, and see to edit_lacks_number after each. Until then a new run is "open". */
bool edit_step(struct edit *edit, struct log_store *store, int64_t most_bytes, struct error *error);
