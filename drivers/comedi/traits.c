#include "drivers/comedi/traits.h"

#include <fnmatch.h>
#include <string.h>

/* The first that matches holds. Depths are the largest in the kernel's table for each family. */
static const struct ni_family {
    const char *pattern;
    struct traits traits;
} ni_families[] = {
    {"*-611?", {.fifo_samples = 8192, .pin_count = 10}},
    {"*-6221_37pin", {.fifo_samples = 4096, .pin_count = 8}},
    {"*-625?", {.fifo_samples = 4096, .pin_count = 16, .settling_ns = 1000}},
    {"*-628?", {.fifo_samples = 2048, .pin_count = 16, .settling_ns = 2000}},
    {"*-62*", {.fifo_samples = 4096, .pin_count = 16}},
    {"*", {.fifo_samples = 2048, .pin_count = 10}},
};

static bool has_driver(comedi_t *device, const char *name)
{
    return strcmp(comedi_get_driver_name(device), name) == 0;
}

struct traits traits_of(comedi_t *device)
{
    if (has_driver(device, "usbdux"))
        return (struct traits){.pair_step_ns = 250000};
    if (has_driver(device, "usbduxsigma"))
        return (struct traits){.pair_step_ns = 250000, .sorts_channels = true};
    if (has_driver(device, "usbduxfast"))
        return (struct traits){.convert_ticks_per_us = 30};
    if (!has_driver(device, "ni_pcimio") && !has_driver(device, "ni_atmio") &&
        !has_driver(device, "ni_mio_cs"))
        return (struct traits){0};
    const char *name = comedi_get_board_name(device);
    const struct ni_family *family = ni_families;
    while (fnmatch(family->pattern, name, 0) != 0)
        family++;
    struct traits traits = family->traits;
    traits.is_ni_mio = true;
    traits.has_10MHz_clock = fnmatch("pxi*-62*", name, 0) == 0;
    return traits;
}
