/* Takes the hum out of one run's ramp as it comes.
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
    double *passed;               /* Codes that are left as they are. */
    size_t passed_capacity;

    /* While `keeps_hummed`, the caller fills this with the record's marks, but with what the hum
     * would add to each barrier. */
    struct tpar_record hummed;
    bool keeps_hummed;
};

struct hum_removal hum_removal_begin(enum hum_origin stated_origin, double scan_period_s,
                                     bool is_charge);
void hum_removal_free(struct hum_removal *removal);

/* The block's ramp codes as the analysis is to take them, valid until the next call. */
const double *hum_removal_pass(struct hum_removal *removal, const struct block *block);

bool hum_removal_survey_is_full(const struct hum_removal *removal);

/* Returns the codes to pass again, which are none if there is no hum. The caller frees them. */
struct block_buffer hum_removal_end_survey(struct hum_removal *removal);

/* Whether hum of unknown origin was missed by the survey, and so removed too late to be judged. */
bool hum_removal_was_late(const struct hum_removal *removal);
