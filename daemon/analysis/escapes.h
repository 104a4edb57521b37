/* Builds the record of escapes against barrier from an unbroken stretch of raw blocks. The finished
 * record does not depend on the sizes of the blocks, or on any previews. */
#pragma once

#include "daemon/analysis/hindsight.h"

struct escapes;

/* The barrier must outlive the result. */
struct escapes *escapes_new(const struct escapes_setup *setup);
void escapes_free(struct escapes *escapes);

/* Each block must begin where the last ended. */
void escapes_add(struct escapes *escapes, const struct block *block);

/* Counts so far, whether or not they are in the record yet. */
double escapes_total(const struct escapes *escapes);

/* These two bring the record up to the last block, and return it; it keeps its address. The
 * preview's latest marks may still move a little. No block may follow escapes_finish. */
const struct tpar_record *escapes_preview(struct escapes *escapes);
const struct tpar_record *escapes_finish(struct escapes *escapes);

/* It has nothing to say until escapes_finish. */
const struct hindsight *escapes_hindsight(const struct escapes *escapes);

/* Marks before this time will not move again. */
double escapes_settled_s(const struct escapes *escapes);

/* Whether marks were renumbered since this was last asked. */
bool escapes_were_renumbered(struct escapes *escapes);

/* Of the settled part, which after escapes_finish is the whole. */
const struct ramp_faults *escapes_ramp_faults(const struct escapes *escapes);
