/* libcomedi's calls, with messages that say what to do. */
#pragma once

#include <comedilib.h>

#include "proto/error.h"

enum {
    DEVICE_PAGE_BYTES = 4096 /* The unit of buffers, and of DMA. */
};

/* Its descriptor does not block, and is not inherited. */
comedi_t *device_open(const char *path, struct error *error);

/* Sets the error to "cannot ACTION" with libcomedi's cause, and returns false. */
bool device_fail(const char *action, struct error *error);

/* The first subdevice of a COMEDI_SUBD_ type that can stream input, or -1. */
int device_find_stream(comedi_t *device, int type);

/* Locks a subdevice, makes it the one that this open file reads, and gives it a buffer: of
 * `buffer_bytes`, or of the largest half, quarter and so on that the kernel grants. */
bool device_claim(comedi_t *device, unsigned subdevice, double buffer_bytes, struct error *error);

/* Whether the board has a command's trigger sources, and can combine them. */
bool device_has_triggers(comedi_t *device, comedi_cmd command);

/* Lets the board adjust a command's arguments until it accepts them. */
bool device_negotiate(comedi_t *device, comedi_cmd *command, struct error *error);
