/* Simulated shots as the CSV files that tpar fit reads. */
#pragma once

#include <stdio.h>

#include "drivers/sim/setup.h"

enum shot_format {
    FORMAT_ESCAPES,
    FORMAT_BINS,
    FORMAT_TIMES,
    FORMAT_COUNTS,
    FORMAT_ANALOG,
};

struct shot_request {
    enum shot_format format;
    struct sim_setup setup; /* Its mode must suit the format. */
    size_t escape_count;    /* A file ends once this many particles have left, seen or not. */
    double overtime_s;      /* And then goes on for so long. */
    double bin_width_V;
};

/* Whether the format has times. The others hold the true barrier, and so show no monitor. */
static inline bool shot_format_has_times(enum shot_format format)
{
    return format != FORMAT_ESCAPES && format != FORMAT_BINS;
}

struct shot_writer;

struct shot_writer *shot_writer_new(const struct shot_request *request);
void shot_writer_free(struct shot_writer *writer);

/* Both stop early if `file` has an error. The first shot is 0. */
void shot_writer_write(struct shot_writer *writer, uint64_t shot, FILE *file);
void shot_writer_write_ramp(struct shot_writer *writer, uint64_t shot, FILE *file);
