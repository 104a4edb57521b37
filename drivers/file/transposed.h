/* Files with one array a line, as numpy.savetxt writes a tuple of arrays. */
#pragma once

#include "drivers/file/layout.h"

/* Completes a layout that has its separator, if the text is such. `last` is its last line of data.
 */
bool transposed_find(struct layout *layout, struct span last);
