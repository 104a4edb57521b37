#include "daemon/analysis/ramp/hum_removal.h"

#include <stdlib.h>

#include "proto/memory.h"

struct hum_removal hum_removal_begin(enum hum_origin stated_origin, double scan_period_s,
                                     bool is_charge)
{
    struct hum_filter *filter = hum_filter_new(scan_period_s);
    return (struct hum_removal){
        .stated_origin = stated_origin,
        .filter = filter,
        .is_surveying = stated_origin != HUM_REAL && hum_filter_survey_scans(filter) > 0,
        .hummed.is_charge = is_charge,
    };
}

void hum_removal_free(struct hum_removal *removal)
{
    hum_filter_free(removal->filter);
    block_buffer_free(&removal->surveyed);
    free(removal->passed);
    record_release(&removal->hummed);
}

const double *hum_removal_pass(struct hum_removal *removal, const struct block *block)
{
    const int32_t *codes = block->ramp_codes;
    if (removal->is_surveying)
        block_buffer_append(
            &removal->surveyed,
            &(struct block){block->first_scan, block->scan_count, .ramp_codes = codes});
    else if (removal->stated_origin != HUM_REAL)
        return hum_filter_clean_finely(removal->filter, block->first_scan, codes,
                                       block->scan_count);
    removal->passed = memory_reserve(removal->passed, &removal->passed_capacity, block->scan_count,
                                     sizeof(double));
    for (size_t i = 0; i < block->scan_count; i++)
        removal->passed[i] = codes[i];
    return removal->passed;
}

bool hum_removal_survey_is_full(const struct hum_removal *removal)
{
    return removal->is_surveying &&
           removal->surveyed.block.scan_count >= hum_filter_survey_scans(removal->filter);
}

static bool has_hum(const struct hum_removal *removal)
{
    return hum_filter_hum(removal->filter)->tone_count > 0;
}

struct block_buffer hum_removal_end_survey(struct hum_removal *removal)
{
    struct block_buffer surveyed = removal->surveyed;
    const struct block *block = &surveyed.block;
    const size_t most = hum_filter_survey_scans(removal->filter);
    hum_filter_survey(removal->filter, block->first_scan, block->ramp_codes,
                      block->scan_count < most ? block->scan_count : most);
    hum_filter_end_survey(removal->filter);
    removal->is_surveying = false;
    removal->surveyed = (struct block_buffer){0};
    removal->keeps_hummed = has_hum(removal) && removal->stated_origin == HUM_UNKNOWN;
    if (!has_hum(removal))
        block_buffer_clear(&surveyed);
    return surveyed;
}

bool hum_removal_was_late(const struct hum_removal *removal)
{
    return !removal->keeps_hummed && has_hum(removal) && removal->stated_origin == HUM_UNKNOWN;
}
