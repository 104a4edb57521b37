/* A whole measurement of a record: locating the plasma, the chosen estimator, and the checks. */
#pragma once

#include "daemon/fit/locate.h"
#include "daemon/fit/trap/solution.h"

void measure(const struct tpar_record *record, const struct tpar_setup *options,
             enum thoroughness thoroughness, struct measurement *measurement,
             struct fit_result *result);

/* Its middle part. It takes the options as exact and does not check them, so that a value can be
 * varied past the end of its range. */
void measure_as_stated(const struct tpar_record *record, const struct tpar_setup *options,
                       enum thoroughness thoroughness, struct measurement *measurement,
                       struct fit_result *result);

/* A final measurement with nothing to keep. `curve` may be NULL. */
void measure_once(const struct tpar_record *record, const struct tpar_setup *options,
                  struct fit_result *result, struct tpar_curve *curve);

/* The solved curves that a fit of the trap model used, and its plasma as fitted. */
struct curves_used {
    size_t count;
    struct solution each[8];
    struct sketch sketch;
};

/* False if the measurement has no such fit. */
bool measurement_curves(const struct measurement *measurement, const struct tpar_setup *options,
                        struct curves_used *used);

/* `noise` gets, for a charge signal, the variance in each bin that is not shot noise; else 0. */
void measurement_draw(const struct measurement *measurement, const struct tpar_record *record,
                      struct tpar_curve *curve, double noise[TPAR_CURVE_MAX_BINS]);
