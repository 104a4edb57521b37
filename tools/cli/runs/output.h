/* A file that a command writes from a run log. */
#pragma once

#include <stdio.h>

#include "proto/error.h"

/* Standard output for NULL or "-". It will not write over an SQLite file, such as the log. */
FILE *output_open(const char *path, struct error *error);
bool output_close(FILE *file, const char *path, struct error *error);
