/* --svg and --window-scan, for the commands that fit. */
#pragma once

#include "daemon/analysis/analysis.h"
#include "daemon/command_line.h"

/* Rows for a command's table of flags. */
// clang-format off
#define PICTURE_FLAGS                                                                              \
    {"svg", "FILE|FOLDER/", "draw each fit, in one picture or in one for each"},                   \
    {"window-scan", NULL, "show the temperature against the window's size"}
// clang-format on

struct pictures;

/* Also without either flag. NULL if --svg names a file that is no picture, which is wrong usage. */
struct pictures *pictures_begin(const struct arguments *arguments, struct error *error);

/* With --window-scan, gives a result its "window_scan" unless it has one. Any thread may call it.
 */
void pictures_scan(const struct pictures *pictures, json_t *result, struct analysis *analysis);

/* The same, and draws the result; so it goes after storing and before printing. `label` is a path,
 * or such as "run 12". `analysis` is NULL for a file that could not be read, and for a result with
 * "joint", which is drawn among all those before it. */
void pictures_add(struct pictures *pictures, const char *label, json_t *result,
                  struct analysis *analysis);

/* Writes what is left, and frees. Each picture that could not be written has been reported, and
 * gives EXIT_FAILED. */
enum exit_code pictures_end(struct pictures *pictures);
