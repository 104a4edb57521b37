/* Headers differ without end, so the layout is learnt from the last rows and followed upward. */
#pragma once

#include "drivers/file/layout.h"

bool layout_find(const char *text, const char *path, struct table_hints hints,
                 struct layout *layout, struct error *error);
