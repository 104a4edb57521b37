#include "daemon/analysis/ramp/ripple.h"

#include <complex.h>
#include <gsl/gsl_fft_halfcomplex.h>
#include <gsl/gsl_fft_real.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>

#define SHORTEST_PERIOD_CODES 3.0

/* Over the median power. Noise passes the first once in 10^9 lines, and the second once in 250. */
#define SURE_POWER 30.0
#define KEPT_POWER 8.0

enum {
    FEWEST_LINES = 32, /* For a median. */
};

/* As many cells about the anchor as the course holds, in a power of two. */
static void take_residuals(const struct levels *levels, const struct course *course,
                           struct ripple *ripple)
{
    const size_t lowest = levels_cell_at(levels, course->from_s + levels->cell_s / 2);
    const size_t end = levels_cell_at(levels, course->to_s - levels->cell_s / 2) + 1;
    size_t count = RIPPLE_CELLS;
    while (count > end - lowest)
        count /= 2;
    const double centred = (double)levels_cell_at(levels, course->anchor_s) - (double)count / 2;
    const size_t first = (size_t)fmin(fmax(centred, (double)lowest), (double)(end - count));
    ripple->count = count;
    ripple->cell_s = levels->cell_s;
    ripple->first_s = levels_edge_s(levels, first) + levels->cell_s / 2;
    for (size_t i = 0; i < count; i++) {
        const double own_s = ripple->first_s + (double)i * ripple->cell_s;
        ripple->codes[i] = levels->codes[first + i] - course_ramp_code(course, own_s) -
                           course_hum_code(course, own_s);
    }
}

/* While the cells are transformed. */
static double complex line_of(const struct ripple *ripple, size_t line)
{
    return ripple->codes[line] + I * ripple->codes[ripple->count - line];
}

static double power_of(const struct ripple *ripple, size_t line)
{
    return pow(cabs(line_of(ripple, line)), 2);
}

/* Keeps the strong ones among the first so many lines. False if none is sure. */
static bool keep_tones(struct ripple *ripple, size_t line_count, double filter_s)
{
    double powers[RIPPLE_CELLS / 2];
    for (size_t line = 1; line <= line_count; line++)
        powers[line - 1] = power_of(ripple, line);
    const double median = gsl_stats_median(powers, 1, line_count);
    if (!(gsl_stats_max(powers, 1, line_count) > SURE_POWER * median))
        return false;
    const size_t count = ripple->count;
    const double first_Hz = 1 / ((double)count * ripple->cell_s);
    ripple->codes[0] = ripple->codes[count / 2] = 0;
    for (size_t line = 1; line < count / 2; line++) {
        const bool is_kept = line <= line_count && power_of(ripple, line) > KEPT_POWER * median;
        const double complex passed = is_kept * line_of(ripple, line) /
                                      (1 + 2 * M_PI * I * (double)line * first_Hz * filter_s);
        ripple->codes[line] = creal(passed);
        ripple->codes[count - line] = cimag(passed);
    }
    return true;
}

bool ripple_find(const struct levels *levels, const struct course *course, double filter_s,
                 struct ripple *ripple)
{
    take_residuals(levels, course, ripple);
    const double last_s = ripple->first_s + (double)(ripple->count - 1) * ripple->cell_s;
    const double travel_codes =
        fabs(course_ramp_code(course, last_s) - course_ramp_code(course, ripple->first_s));
    const double line_count = fmin(travel_codes / (SHORTEST_PERIOD_CODES * course->tolerance_codes),
                                   (double)ripple->count / 2 - 1);
    if (line_count < FEWEST_LINES)
        return false;
    gsl_fft_real_radix2_transform(ripple->codes, 1, ripple->count);
    if (!keep_tones(ripple, (size_t)line_count, filter_s))
        return false;
    gsl_fft_halfcomplex_radix2_inverse(ripple->codes, 1, ripple->count);
    return true;
}

double ripple_code(const struct ripple *ripple, double time_s)
{
    const double last = (double)ripple->count - 1;
    const double place = fmin(fmax((time_s - ripple->first_s) / ripple->cell_s, 0), last);
    const size_t cell = (size_t)fmin(place, last - 1);
    return ripple->codes[cell] +
           (place - (double)cell) * (ripple->codes[cell + 1] - ripple->codes[cell]);
}
