/* The flags that say how to read a user's files, and reading them. */
#pragma once

#include "daemon/command_line.h"
#include "drivers/file/shot.h"

/* Rows for a command's own table of flags. */
// clang-format off
#define INPUT_FLAGS                                                                                \
    {"ramp", "FILE", "time and voltage; FILE... holds photon times or a trace"},                   \
    {"ramp-from", "V", "or a straight ramp: the barrier at its start"},                            \
    {"ramp-to", "V", "and at its end"},                                                            \
    {"ramp-duration", "T", "how long that lasts (to the end of a trace)"},                         \
    {"ramp-start", "T", "the file's time at the ramp's time zero"},                                \
    {"ramp-is", "monitor|barrier", "whether the barrier settings apply to the ramp"},              \
    {"escape-column", "COLUMN", "escape voltages; a COLUMN is a name, or a number from 1"},        \
    {"time-column", "COLUMN", "the times of photons or samples"},                                  \
    {"ramp-column", "COLUMN", "the ramp, or the centres of bins"},                                 \
    {"detector-column", "COLUMN", "the detector's signal or counts"},                              \
    {"ramp-time-column", "COLUMN", "the times in the --ramp file"},                                \
    {"channel-column", "COLUMN", "the channel of each time tag"},                                  \
    {"channel", "N", "the detector's channel"},                                                    \
    {"time-unit", "UNIT", "for a column that states none, such as ps or 12.5ns"},                  \
    {"ramp-time-unit", "UNIT", "the same in the --ramp file"},                                     \
    {"voltage-unit", "UNIT", "the same for escapes, bins or ramp, such as mV"},                    \
    {"detector-unit", "UNIT", "the same for the detector; or counts"},                             \
    {"sample-period", "T", "the time between the rows of a trace"},                                \
    {"decimal", "point|comma", "the decimal mark, where a file leaves it open"}
// clang-format on

struct input {
    struct shot_request request;
    struct table_hints hints;
    struct table *ramp_table;
};

/* Checks the flags and settings and reads --ramp. Reports a failure, and returns its exit code. */
enum exit_code input_open(const struct arguments *arguments, struct input *input);
void input_close(struct input *input);

/* The caller frees the shot, after a failure too. */
bool input_read(const struct input *input, const char *path, struct shot *shot,
                struct error *error);
