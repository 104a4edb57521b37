#include "drivers/comedi/device.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <string.h>

enum {
    NEGOTIATION_ROUNDS = 5,
    SOURCE_LACKING = 1,
    SOURCES_CLASH = 2,
    ARGUMENT_CLAMPED = 3,
    ARGUMENT_ROUNDED = 4,
};

static const char *remedy(int cause)
{
    switch (cause) {
    case ENOENT:
        return "load the board's kernel module, and see what tpar devices lists";
    case EACCES:
    case EPERM:
        return "add this user to the group iocard, and log in again";
    case ENODEV:
    case ENXIO:
        return "no board is attached; see the kernel's log, or use comedi_config";
    default:
        return "is it a comedi device, such as /dev/comedi0?";
    }
}

comedi_t *device_open(const char *path, struct error *error)
{
    comedi_loglevel(0);
    comedi_t *device = comedi_open(path);
    int cause = errno;
    if (device && comedi_get_n_subdevices(device) > 0) {
        fcntl(comedi_fileno(device), F_SETFD, FD_CLOEXEC);
        fcntl(comedi_fileno(device), F_SETFL, O_NONBLOCK);
        return device;
    }
    if (device) {
        comedi_close(device);
        cause = ENODEV;
    }
    error_set(error, "cannot open %s: %s; %s", path, strerror(cause), remedy(cause));
    return NULL;
}

bool device_fail(const char *action, struct error *error)
{
    return FAIL(error, "cannot %s: %s", action, comedi_strerror(comedi_errno()));
}

int device_find_stream(comedi_t *device, int type)
{
    for (int subdevice = 0; subdevice < comedi_get_n_subdevices(device); subdevice++)
        if (comedi_get_subdevice_type(device, subdevice) == type &&
            (comedi_get_subdevice_flags(device, subdevice) & SDF_CMD_READ))
            return subdevice;
    return -1;
}

/* A DMA buffer is one block of memory. If the kernel finds none that large, it has already freed
 * the old one, and the board stays without for every program until a request succeeds. */
static bool size_buffer(comedi_t *device, unsigned subdevice, double wanted_bytes,
                        struct error *error)
{
    /* Raising the ceiling takes privileges. */
    const double ceiling_bytes = comedi_get_max_buffer_size(device, subdevice);
    unsigned bytes = (unsigned)fmax(fmin(wanted_bytes, ceiling_bytes), DEVICE_PAGE_BYTES);
    while (comedi_set_buffer_size(device, subdevice, bytes) < 0) {
        if (bytes <= DEVICE_PAGE_BYTES)
            return device_fail("get a buffer of any size from the kernel", error);
        bytes /= 2;
    }
    return true;
}

bool device_claim(comedi_t *device, unsigned subdevice, double buffer_bytes, struct error *error)
{
    if (comedi_lock(device, subdevice) < 0)
        return FAIL(
            error,
            "subdevice %u is busy; stop the other tpard, tpar wiring or program that uses it",
            subdevice);
    if (comedi_get_read_subdevice(device) != (int)subdevice &&
        comedi_set_read_subdevice(device, subdevice) < 0)
        return device_fail("choose the subdevice to read", error);
    return size_buffer(device, subdevice, buffer_bytes, error);
}

bool device_has_triggers(comedi_t *device, comedi_cmd command)
{
    const int verdict = comedi_command_test(device, &command);
    return verdict != SOURCE_LACKING && verdict != SOURCES_CLASH;
}

bool device_negotiate(comedi_t *device, comedi_cmd *command, struct error *error)
{
    int verdict = ARGUMENT_CLAMPED;
    for (int round = 0;
         round < NEGOTIATION_ROUNDS && (verdict == ARGUMENT_CLAMPED || verdict == ARGUMENT_ROUNDED);
         round++)
        verdict = comedi_command_test(device, command);
    if (verdict < 0)
        return device_fail("test a command", error);
    static const char *const causes[] = {
        [SOURCE_LACKING] = "it lacks one of the triggers",
        [SOURCES_CLASH] = "it cannot combine these triggers",
        [ARGUMENT_CLAMPED] = "it keeps changing the timing",
        [ARGUMENT_ROUNDED] = "it keeps changing the timing",
        [5] = "it cannot scan these channels together; try neighbours from 0 up, on one range",
    };
    return verdict == 0 ||
           FAIL(error, "the board refuses the command: %s", causes[verdict < 5 ? verdict : 5]);
}
