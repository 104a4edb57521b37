#include "drivers/comedi/traits.h"

#include <fnmatch.h>
#include <string.h>

/* The first that matches holds. Depths are the largest in the kernel's table for each family. */
static const struct ni_family {
    const char *pattern;
    unsigned fifo_samples;
} ni_families[] = {
    {"*-611?", 8192},
    {"*-62*", 4096},
    {"*", 2048},
};

static bool has_driver(comedi_t *device, const char *name)
{
    return strcmp(comedi_get_driver_name(device), name) == 0;
}

struct traits traits_of(comedi_t *device)
{
    if (!has_driver(device, "ni_pcimio") && !has_driver(device, "ni_atmio") &&
        !has_driver(device, "ni_mio_cs"))
        return (struct traits){0};
    const char *name = comedi_get_board_name(device);
    const struct ni_family *family = ni_families;
    while (fnmatch(family->pattern, name, 0) != 0)
        family++;
    return (struct traits){.is_ni_mio = true, .fifo_samples = family->fifo_samples};
}
