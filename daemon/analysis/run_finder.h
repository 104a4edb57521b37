/* Cuts a stream of blocks into runs, as docs/finding-runs.md describes. It does no I/O, and where
 * it cuts does not depend on the sizes of the blocks.
 *
 * During a run a block is passed on within the call that brings it, unless it may hold the start of
 * a flyback, or the stream is in its first quarter second and being surveyed for hum. */
#pragma once

#include "daemon/analysis/run_sink.h"
#include "proto/settings.h"

/* The section "run". */
extern const struct setting run_settings[];

struct run_finder;

/* Whether the settings give a way to find runs. */
bool run_finder_check_settings(const struct settings *settings, struct error *error);

/* Keeps no pointer to its arguments. With `is_one_run`, the whole stream is one run, as a
 * stream without times must be. */
struct run_finder *run_finder_new(const struct settings *settings,
                                  const struct acquisition *acquisition, bool is_one_run,
                                  struct run_sink sink, struct error *error);

/* Scan numbers must not go backwards. */
void run_finder_add(struct run_finder *finder, const struct block *block);

/* Whether a run is open, or scans are held that may become one. */
bool run_finder_is_busy(const struct run_finder *finder);

/* Ends the open run, if any, and frees the finder. */
void run_finder_close(struct run_finder *finder);
