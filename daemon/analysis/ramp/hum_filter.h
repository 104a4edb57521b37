/* Takes the hum out of a stream of ramp codes, with no delay: the hum of the last quarter second is
 * carried forward. For the start of a stream the caller holds the codes back, and has them surveyed
 * first. Nothing depends on how the codes are cut into calls. */
#pragma once

#include <stdint.h>

#include "daemon/analysis/ramp/hum.h"

struct hum_filter;

struct hum_filter *hum_filter_new(double scan_period_s);
void hum_filter_free(struct hum_filter *filter);

/* The scans that a full survey needs; 0 if hum cannot be followed at this scan period. */
size_t hum_filter_survey_scans(const struct hum_filter *filter);

/* Looks ahead at codes, at most those of a full survey, that are yet to be cleaned. Calls must
 * follow on without a gap, and hum_filter_end_survey follows the last. */
void hum_filter_survey(struct hum_filter *filter, uint64_t first_scan, const int32_t *codes,
                       size_t count);
void hum_filter_end_survey(struct hum_filter *filter);

/* Returns the codes without hum, valid until the next call. Scans may be skipped. */
const int32_t *hum_filter_clean(struct hum_filter *filter, uint64_t first_scan,
                                const int32_t *codes, size_t count);

/* The same without rounding, which would leave a staircase in step with the hum. */
const double *hum_filter_clean_finely(struct hum_filter *filter, uint64_t first_scan,
                                      const int32_t *codes, size_t count);

/* The hum that the next code will be cleaned of. */
const struct hum *hum_filter_hum(const struct hum_filter *filter);
