/* tpar fit --describe: how a file was understood. */
#pragma once

#include "daemon/command_line.h"
#include "drivers/file/input.h"

/* Prints as much as could be understood, and returns whether that is enough for a fit. */
bool describe_file(const struct arguments *arguments, const struct input *input, const char *path);
