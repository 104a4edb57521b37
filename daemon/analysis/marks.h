/* Gives counts their barrier from the pieces of the ramp, and notes what is at fault in those.
 * Times are the detector's. */
#pragma once

#include "daemon/analysis/escapes_setup.h"
#include "daemon/analysis/ramp/ramp.h"
#include "daemon/analysis/ramp/setback.h"

/* Begin with `setup`, the kind of record, and zero in the rest. The owner releases the record. */
struct marks {
    const struct escapes_setup *setup;
    struct tpar_record record;
    bool has_steps; /* The monitor has, whether or not a filter hides them. */
    double sign;    /* Of the barrier; 0 until known. */
    struct ramp_faults faults;
    struct setback setback; /* In the settled part. */
};

/* A mark at each of these times, with the running count there. */
void marks_append(struct marks *marks, const struct ramp_piece *piece, const double *time_s,
                  const double *counts, size_t count, bool is_settled);

/* The barrier at a code of the monitor, as the record has it. */
double marks_barrier_V(const struct marks *marks, double code);

/* These note faults for good, so they are not for previews. */
void marks_note_piece(struct marks *marks, const struct ramp_piece *piece, double from_s,
                      double to_s);
void marks_note_rails(struct marks *marks, const struct block *block);

/* Its times are the monitor's. `has_settled` says whether any mark has. */
void marks_note_glitch(struct marks *marks, const struct ramp_glitch *glitch, bool has_settled);
