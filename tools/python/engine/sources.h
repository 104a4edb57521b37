/* A file, arrays or a stored run, fitted by the code of tpar fit and tpar refit. */
#pragma once

#include "daemon/files/fitted_file.h"
#include "tools/python/engine/engine.h"

struct fitted_source {
    struct settings *settings; /* With those that were recorded, if any. */
    struct fitted_file fit;
};

/* A source has its "settings" (see vocabulary_read_settings), perhaps the "recorded" ones of its
 * run, and one of
 *
 *   "file"           a path;
 *   "table"          see arrays_as_table;
 *   "log" and "run"  a stored run.
 *
 * The first two may have a "ramp_table". Fails if it cannot be read, or its settings do not suit
 * it. The caller frees `fitted`, after a failure too. */
bool source_fit(const struct call *call, const json_t *source, struct fitted_source *fitted,
                struct error *error);
void fitted_source_free(struct fitted_source *fitted);

/* The request is a source that has a "file". */
json_t *source_describe(const struct call *call, struct error *error);
