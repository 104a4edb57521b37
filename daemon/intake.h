/* The daemon's end of the driver seam. It finds runs in the blocks, and hands those that are wanted
 * to the recorder with their settings, labels and gaps. */
#pragma once

#include "daemon/monitor.h"
#include "daemon/sequencer/sequencer.h"

struct intake_listener {
    void *context;
    void (*changed)(void *context); /* Something that the status shows. */

    /* No more runs will be taken. `failure` is NULL if that is as it should be. */
    void (*finished)(void *context, const struct error *failure);
};

struct intake;

/* `settings` must be possible, and outlive the intake or its next intake_use_settings. */
struct intake *intake_new(const struct settings *settings, const struct driver *driver,
                          struct recorder *recorder, struct sequencer *sequencer,
                          struct intake_listener listener);

/* Ends the open run, if any. Call it after closing the source. */
void intake_end_stream(struct intake *intake);
void intake_free(struct intake *intake);

struct sink intake_sink(struct intake *intake);

/* Whether a run is open, or may be beginning. */
bool intake_is_busy(const struct intake *intake);

/* Only when not busy. Changes nothing if they do not go with the stream's. */
bool intake_use_settings(struct intake *intake, const struct settings *settings,
                         struct error *error);

/* A disarmed intake finishes the open run, and takes no other. */
void intake_arm(struct intake *intake, bool armed);
bool intake_is_armed(const struct intake *intake);

/* Whether what a sequencer says of the next run goes with the present settings. */
bool intake_check_next(const struct intake *intake, const json_t *next, struct error *error);

/* Goes on with a run that waited for the sequencer's verdict on the one before. Not from a hook. */
void intake_resume(struct intake *intake);

/* Call about once a second, with the time since the last call. */
void intake_take_reading(struct intake *intake, double elapsed_s);

/* The intake's fields of the status message; see docs/protocol.md. */
json_t *intake_status(const struct intake *intake);
