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
    double bin_width_V;
};

struct shot_writer;

struct shot_writer *shot_writer_new(const struct shot_request *request);
void shot_writer_free(struct shot_writer *writer);

/* Both stop early if `file` has an error. The first shot is 0. */
void shot_writer_write(struct shot_writer *writer, uint64_t shot, FILE *file);
void shot_writer_write_ramp(struct shot_writer *writer, FILE *file);
