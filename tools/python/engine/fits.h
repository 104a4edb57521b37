/* Fits of one source, and of several jointly. */
#pragma once

#include "tools/python/engine/engine.h"

/* The request is a source, as for source_fit. These give {"result", "curve"}, and the answer of
 * analysis_window_scan. */
json_t *fits_answer_single(const struct call *call, struct error *error);
json_t *fits_answer_window_scan(const struct call *call, struct error *error);

/* From {"sources"} to {"fits": [{"result", "curve"}], "result"}. If any has recorded settings they
 * may differ, and are compared as by tpar refit; each source then has a "number" for messages. */
json_t *fits_answer_joint(const struct call *call, struct error *error);
