/* The shots that a command line names, from files or from a run log. */
#pragma once

#include "daemon/command_line.h"
#include "tools/cli/calibrate/gathered.h"

/* Whether they are stored runs, and not files. */
bool sources_are_runs(const struct arguments *arguments);

/* A file that cannot be read is left out, and it fails only if none can. It reports any other
 * failure. */
enum exit_code sources_gather(const struct arguments *arguments, struct gathered *gathered);
