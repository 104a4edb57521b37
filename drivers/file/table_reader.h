/* From text to a table; docs/files.md lists the forms. Messages begin with the file and, where
 * there is one, the line. */
#pragma once

#include "drivers/file/table.h"

struct table *table_read(const char *path, struct table_hints hints, struct error *error);

/* The same for text from text_decode; `path` only names it. */
struct table *table_parse(const char *text, const char *path, struct table_hints hints,
                          struct error *error);
