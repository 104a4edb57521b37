/* Reconstructs the ramp between and below its noisy samples: as cubics, each fitted through twice
 * the stretch that it serves and as long as the data allow, or as the plateaus of a stepped ramp.
 * Times count from the start of the first scan given. */
#pragma once

#include "daemon/analysis/ramp/cubic.h"
#include "daemon/analysis/ramp/levels.h"
#include "proto/block.h"

/* A piece lasts from the end of the one before. */
struct ramp_piece {
    double end_s;
    bool is_plateau; /* The ramp has jumped to codes[0] by end_s, and at about origin_s. */
    double origin_s, codes[4]; /* The code is the sum of codes[k] (t - origin_s)^k. */
    double error_codes;        /* Standard error of the level, or 0 if the slope is good to 3%. */
    double noise_codes;        /* What white noise adds to that error, whatever the slope. */
};

/* A short excursion of the monitor. */
struct ramp_glitch {
    double from_s, to_s;
    double ramp_code, lowest_code, highest_code;
    bool is_bridged; /* Otherwise it may be the run itself, and the pieces follow it. */
};

/* All zeros is empty; the owner frees `each`. */
struct ramp_pieces {
    struct ramp_piece *each;
    size_t count, capacity;
};

void ramp_pieces_append(struct ramp_pieces *pieces, struct ramp_piece piece);

/* From the fit of values that lie `step_s` apart from `first_s` on. */
struct ramp_piece ramp_piece_of_cubic(const struct cubic *cubic, double first_s, double step_s,
                                      double end_s);

static inline double ramp_piece_code(const struct ramp_piece *piece, double time_s)
{
    const double *c = piece->codes, t = time_s - piece->origin_s;
    return c[0] + t * (c[1] + t * (c[2] + t * c[3]));
}

struct ramp;

/* `smoothing_s` is the longest stretch to fit. Exact samples are joined by straight lines instead.
 */
struct ramp *ramp_new(const struct acquisition *acquisition, double smoothing_s, bool is_exact);
void ramp_free(struct ramp *ramp);

/* Pieces settle only after a multiple of this many scans. One ramp_add must not reach past one. */
size_t ramp_beat_scans(const struct ramp *ramp);
void ramp_add(struct ramp *ramp, const double *codes, size_t count);

/* Bridges the next glitch in the codes so far. After each ramp_add, call it until it is false. */
bool ramp_bridge_glitch(struct ramp *ramp, struct ramp_glitch *found);

/* Whether more of the ramp is now known for good; if so `pieces` is replaced by that part. */
bool ramp_settle(struct ramp *ramp, struct ramp_pieces *pieces);

/* No later piece will end before this time. */
double ramp_settled_s(const struct ramp *ramp);

/* Replaces `pieces` by the unsettled rest, as it would be if the data ended here. Unless it does,
 * the costly search for regular steps is made only where they were seen before. */
void ramp_preview(struct ramp *ramp, bool is_final, struct ramp_pieces *pieces);

/* All the codes, with glitches bridged. Call it once, when no more will be added. */
const struct levels *ramp_finish_levels(struct ramp *ramp);
