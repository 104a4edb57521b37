/* Binary formats that Python reads, and tpar only recognises. */
#pragma once

#include "proto/error.h"

/* If the file at `path` has the signature of one, replaces the message by how to fit it. */
void formats_explain(const char *path, struct error *error);
