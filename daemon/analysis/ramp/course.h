/* The ramp's course over one smooth stretch, told apart from hum and from the converter's errors,
 * with its uncertainty.
 *
 * In a short or coarse record a bend of the ramp, hum and nonlinearity look alike. So no one model
 * is chosen: the course is the mean over many sizes of each, weighted by their evidence, and its
 * covariance includes their disagreement. Times are the monitor's, and values are in codes. */
#pragma once

#include "daemon/analysis/ramp/stretch.h"

enum {
    COURSE_TERMS = RAMP_TERMS + MAINS_KINDS * HUM_TERMS
};

struct course {
    double from_s, to_s, anchor_s;
    double tolerance_codes; /* As of the stretch. */
    bool has_hum, is_hum_sure;
    double mains_Hz[MAINS_KINDS];
    double means[COURSE_TERMS], covariance[COURSE_TERMS][COURSE_TERMS];
};

/* About a moment. False if the monitor is plainly good there, or has no smooth stretch. */
bool course_fit(const struct monitor *monitor, double time_s, struct course *course);

/* Hum goes on outside the stretch, but the ramp does not. */
double course_ramp_code(const struct course *course, double time_s);
double course_hum_code(const struct course *course, double time_s);

/* The standard error of the move between two times within the stretch. */
double course_move_error_codes(const struct course *course, bool with_hum, double from_s,
                               double to_s);
