/* A whole measurement, by whichever model the options name. */
#pragma once

#include "daemon/fit/locate.h"

void measure(const struct tpar_record *record, const struct tpar_setup *options,
             enum thoroughness thoroughness, struct measurement *measurement,
             struct fit_result *result);

/* A final measurement with nothing to keep. `curve` may be NULL. */
void measure_once(const struct tpar_record *record, const struct tpar_setup *options,
                  struct fit_result *result, struct tpar_curve *curve);

/* One temperature for runs of like plasmas. */
void measure_jointly(const struct tpar_record *const *records, size_t record_count,
                     const struct tpar_setup *options, struct fit_result *result);

/* The solved curves that a fit of the trap model used, and its plasma as fitted. */
struct curves_used {
    size_t count;
    struct solution each[TABLE_SOLUTIONS];
    struct sketch sketch;
};

/* False if the measurement has no such fit, or the options no tpar_curves. */
bool measurement_curves(const struct measurement *measurement, const struct tpar_setup *options,
                        struct curves_used *used);

/* `noise` gets, for a charge signal, the variance in each bin that is not shot noise; else 0. */
void measurement_draw(const struct measurement *measurement, const struct tpar_record *record,
                      struct tpar_curve *curve, double noise[TPAR_CURVE_MAX_BINS]);
