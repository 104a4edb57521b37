/* The shots that a command line names, from files or from a run log. */
#pragma once

#include "daemon/command_line.h"
#include "tools/cli/calibrate/warm_shot.h"

struct gathered {
    struct shot_set shots;
    json_t *left_out; /* [{"shot", "reason"}] */
    json_t *reading;  /* The settings by which an analog signal was read, the same for all. */
};

/* Shots that cannot serve are left out. Reports any other failure, and returns its exit code. Call
 * gathered_free either way. */
enum exit_code gather(const struct arguments *arguments, struct gathered *gathered);
void gathered_leave_out(struct gathered *gathered, const char *name, const char *reason);
void gathered_free(struct gathered *gathered);
