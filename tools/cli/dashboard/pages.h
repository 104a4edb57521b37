/* The dashboard's own files. They are read once, from a fixed list, and nothing else is served. */
#pragma once

#include "proto/error.h"

struct page {
    const char *url, *type;
    char *text;
};

/* A list that ends with a NULL url. The files lie beside the program in a build folder, and under
 * share/tpar once installed. */
struct page *pages_load(struct error *error);
void pages_free(struct page *pages);
