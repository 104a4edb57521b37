/* The shots of a calibration, and those that were left out. */
#pragma once

#include "tools/cli/calibrate/warm_shot.h"

struct gathered {
    struct shot_set shots;
    json_t *left_out; /* [{"shot", "reason"}] */
    json_t *reading;  /* The settings by which an analog signal was read, the same for all. */

    struct settings *settings; /* To analyse the next shot with. */
    struct tpar_curves *curves;
};

/* `curves` are for the trap model, and must last until the last shot is added. */
struct gathered gathered_begin(const struct settings *given, struct tpar_curves *curves);
void gathered_free(struct gathered *gathered);

/* Takes the shot, or leaves it out if it cannot serve. It need not have been analysed yet. */
void gathered_add(struct gathered *gathered, const char *name, const struct analysed *analysed);
void gathered_leave_out(struct gathered *gathered, const char *name, const char *reason);

/* Leaves out one that was taken. */
void gathered_drop(struct gathered *gathered, size_t index, const char *reason);
