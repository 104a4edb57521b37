/* The trap model's curves, for a command that fits. A fit waits for those that are missing, so on a
 * terminal a thread says why nothing seems to happen. */
#pragma once

#include "daemon/command_line.h"
#include "daemon/fit/tpar.h"

struct solving;

struct solving *solving_begin(const struct arguments *arguments);
struct tpar_curves *solving_curves(const struct solving *solving);

/* No fit may follow. It says so if the cache could not be written. */
void solving_end(struct solving *solving);
