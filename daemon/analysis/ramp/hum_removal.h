/* Takes the hum out of one run's ramp, and puts it back if the counts say that it was real.
 *
 * The ramp passes as it comes until enough of it can be surveyed. If that shows hum, the caller
 * must pass the surveyed codes again. */
#pragma once

#include "daemon/analysis/ramp/hum_filter.h"
#include "daemon/analysis/ramp/hum_origin.h"
#include "proto/block.h"

struct hum_removal {
    enum hum_origin stated_origin;
    struct hum_filter *filter;
    bool is_surveying;
    struct block_buffer surveyed; /* Ramp codes alone. */

    /* While `keeps_hummed`, the caller fills this with the record's marks, with the hum put back.
     */
    struct tpar_record hummed;
    bool keeps_hummed;
};

struct hum_removal hum_removal_begin(enum hum_origin stated_origin, double scan_period_s,
                                     bool is_charge);
void hum_removal_free(struct hum_removal *removal);

/* The block's ramp codes as the analysis is to take them, valid until the next call. */
const int32_t *hum_removal_pass(struct hum_removal *removal, const struct block *block);

bool hum_removal_survey_is_full(const struct hum_removal *removal);

/* Returns the codes to pass again, which are none if there is no hum. The caller frees them. */
struct block_buffer hum_removal_end_survey(struct hum_removal *removal);

/* With the run's whole record. False if there was hum, and its origin is still unknown. */
bool hum_removal_judge(const struct hum_removal *removal, struct tpar_record *record);
