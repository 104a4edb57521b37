#include "daemon/analysis/ramp/stretch.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>

#include "daemon/analysis/ramp/corner.h"
#include "daemon/analysis/ramp/cubic.h"

#define LONGEST_HUM_S 0.4      /* Over more, the frequency would have to be searched for. */
#define LEAST_TOLERANCE_V 1e-4 /* Where a file does not show its converter. */

/* The second is in errors of the mean. A cubic's slope is then good to 1% at its end. */
#define CLEAN_TRAVEL_CODES 100.0
#define CLEAN_TRAVEL_ERRORS 3000.0

/* The reach on each side is ramp.smoothing, or more until it passes so many codes. */
#define WANTED_TRAVEL_CODES 32.0
#define LONGEST_REACH_SMOOTHINGS 32.0
#define LEAST_TRAVEL_CODES 1.5
#define CORNER_MARGIN 0.1 /* Of a reach that a misfit ended, since that shows only some way in. */

#define FEW_CODES 256.0
#define MANY_CODES 1024.0
#define SHAPED_SPEED_CHANGE 0.2 /* From the middle of a stretch to an end. */

enum {
    FEWEST_CELLS = 16,
    FEWEST_CELLS_OF_MANY = 48, /* A shorter part of a long record fits only by chance. */
    BISECTIONS = 7,
};

struct search {
    const struct monitor *monitor;
    size_t anchor;
    struct span_of_cells limits;
    double tolerance_codes;
    double nominal_Hz; /* 0 for a cubic alone. */
};

static size_t length_of(struct span_of_cells span)
{
    return span.end - span.first;
}

static double duration_s(const struct monitor *monitor, struct span_of_cells span)
{
    return (double)length_of(span) * monitor->levels->cell_s;
}

static struct span_of_cells span_between(const struct levels *levels, double from_s, double to_s)
{
    return (struct span_of_cells){levels_cell_at(levels, from_s), levels_cell_at(levels, to_s) + 1};
}

static bool is_clean_over(const struct monitor *monitor, double time_s, double length_s)
{
    const double shares_before[] = {0.5, 0.9, 0.1};
    for (size_t i = 0; i < 3; i++) {
        const double from_s = time_s - shares_before[i] * length_s;
        const struct span_of_cells span = span_between(monitor->levels, from_s, from_s + length_s);
        if (length_of(span) < FEWEST_CELLS || duration_s(monitor, span) < 0.75 * length_s)
            continue;
        struct merged_cells cells;
        regression_merge(monitor->levels, span, &cells);
        const double count = (double)cells.count, travel = 2 * fabs(cells.line[1]);
        const double variance = cubic_fit(cells.codes, cells.count).residual_squares / (count - 4);
        if (variance <= cells.white_variance * (1 + 4 * sqrt(2 / count)) &&
            travel > fmax(CLEAN_TRAVEL_CODES, CLEAN_TRAVEL_ERRORS * sqrt(variance / count)))
            return true;
    }
    return false;
}

bool stretch_is_clean(const struct monitor *monitor, double time_s)
{
    const double shortest_s = 2 * MAINS_PERIOD_S;
    return is_clean_over(monitor, time_s, shortest_s) ||
           (monitor->smoothing_s > shortest_s &&
            is_clean_over(monitor, time_s, monitor->smoothing_s));
}

/* What a cubic, or a ramp with hum, leaves. Returns the share of the tolerance that it may use. */
static double find_residuals(const struct search *search, const struct merged_cells *cells,
                             double *residuals)
{
    if (search->nominal_Hz > 0)
        return mains_remove(&(struct mains_trial){cells, search->monitor->code_V,
                                                  search->tolerance_codes, search->nominal_Hz},
                            residuals);
    const struct cubic cubic = cubic_fit(cells->codes, cells->count);
    for (size_t i = 0; i < cells->count; i++)
        residuals[i] = cells->codes[i] - cubic_at(&cubic, (double)i);
    return 1;
}

static bool is_smooth(const struct search *search, struct span_of_cells span)
{
    if (length_of(span) < FEWEST_CELLS)
        return true;
    struct merged_cells cells;
    regression_merge(search->monitor->levels, span, &cells);
    double residuals[REGRESSION_CELLS], squares = 0, largest = 0;
    const double tolerance = find_residuals(search, &cells, residuals) * search->tolerance_codes;
    for (size_t i = 0; i < cells.count; i++) {
        squares += residuals[i] * residuals[i];
        largest = fmax(largest, fabs(residuals[i]));
    }
    const double count = (double)cells.count;
    return tolerance > 0 &&
           squares / count <
               tolerance * tolerance + cells.white_variance * (1 + 4 * sqrt(2 / count)) &&
           largest < 2.5 * tolerance + 4 * sqrt(cells.white_variance);
}

/* Moves one end from the anchor towards its limit. */
static void extend(const struct search *search, struct span_of_cells *span, bool is_forward)
{
    size_t *end = is_forward ? &span->end : &span->first;
    const double start = (double)*end, sign = is_forward ? 1 : -1;
    *end = is_forward ? search->limits.end : search->limits.first;
    if (is_smooth(search, *span))
        return;
    double good = 1, bad = fabs((double)*end - start);
    for (int i = 0; i < BISECTIONS; i++) {
        const double reach = sqrt(good * bad);
        *end = (size_t)(start + sign * floor(reach));
        *(is_smooth(search, *span) ? &good : &bad) = reach;
    }
    *end = (size_t)(start + sign * floor((1 - CORNER_MARGIN) * good));
}

/* Reach on one side does not make up for none on the other. */
static size_t breadth(const struct search *search, struct span_of_cells span)
{
    return (search->anchor + 1 - span.first) * (span.end - search->anchor);
}

/* A short stretch can bend round a corner, and then stops; so each side goes first once. */
static struct span_of_cells longest_span(const struct search *search)
{
    if (is_smooth(search, search->limits))
        return search->limits;
    struct span_of_cells spans[2];
    for (size_t i = 0; i < 2; i++) {
        spans[i] = (struct span_of_cells){search->anchor, search->anchor + 1};
        extend(search, &spans[i], i == 0);
        extend(search, &spans[i], i != 0);
    }
    return spans[breadth(search, spans[1]) > breadth(search, spans[0])];
}

/* Among few codes the corner of a hold is within the tolerance, but the hold gives itself away by
 * its length. These are the cells at one end that have not left its level. */
static size_t held_cells(const struct search *search, struct span_of_cells span, bool is_at_end)
{
    struct merged_cells cells;
    regression_merge(search->monitor->levels, span, &cells);
    const size_t last = cells.count - 1;
    const double band = search->tolerance_codes + 3 * sqrt(cells.white_variance);
    size_t held = 0;
    while (held < last && fabs(cells.codes[is_at_end ? last - held : held] -
                               cells.codes[is_at_end ? last : 0]) <= band)
        held++;
    const double moving = (band + search->tolerance_codes / 2) * (double)(cells.count - held) /
                          fmax(2 * fabs(cells.line[1]) - band, 0);
    return (double)held > 1.5 * moving ? held * length_of(span) / cells.count : 0;
}

static struct span_of_cells without_holds(const struct search *search, struct span_of_cells span)
{
    if (length_of(span) < FEWEST_CELLS)
        return span;
    const size_t first = span.first + held_cells(search, span, false);
    const size_t end = span.end - held_cells(search, span, true);
    return (struct span_of_cells){first <= search->anchor ? first : span.first,
                                  end > search->anchor ? end : span.end};
}

/* A hold that the first attempt took in may have cut its other side short. */
static struct span_of_cells longest_moving_span(struct search search)
{
    for (int attempt = 0;; attempt++) {
        const struct span_of_cells span = longest_span(&search),
                                   moving = without_holds(&search, span);
        if (length_of(moving) == length_of(span) || attempt == 2)
            return moving;
        if (moving.first > span.first)
            search.limits.first = moving.first;
        if (moving.end < span.end)
            search.limits.end = moving.end;
    }
}

/* A part that would be too short to fit is no better than the whole. */
static struct span_of_cells without_corner(const struct search *search, struct span_of_cells span)
{
    if (length_of(span) < FEWEST_CELLS_OF_MANY)
        return span;
    struct merged_cells cells;
    regression_merge(search->monitor->levels, span, &cells);
    const double corner_s = corner_find_s(&cells);
    if (isnan(corner_s))
        return span;
    struct span_of_cells part = span;
    const size_t corner = levels_cell_at(search->monitor->levels, corner_s);
    *(corner <= search->anchor ? &part.first : &part.end) = corner;
    return length_of(part) < FEWEST_CELLS_OF_MANY ? span : part;
}

static struct search begin_search(const struct monitor *monitor, double time_s)
{
    const struct levels *levels = monitor->levels;
    struct search search = {monitor, levels_cell_at(levels, time_s), .tolerance_codes = 1};
    double reach_s = monitor->smoothing_s;
    search.limits = span_between(levels, time_s - reach_s, time_s + reach_s);
    if (!monitor->has_own_codes) {
        /* Rounding and dither make a sample's noise at least a third of the unknown step. */
        const double variance =
            cubic_white_variance(levels->codes + search.limits.first, length_of(search.limits));
        search.tolerance_codes = fmax(sqrt(variance * levels->cell_s / monitor->sample_s),
                                      LEAST_TOLERANCE_V / monitor->code_V);
    }
    while (reach_s < LONGEST_REACH_SMOOTHINGS * monitor->smoothing_s &&
           (length_of(search.limits) < FEWEST_CELLS_OF_MANY ||
            fabs(levels->codes[search.limits.first] - levels->codes[search.limits.end - 1]) <
                2 * WANTED_TRAVEL_CODES * search.tolerance_codes)) {
        reach_s *= M_SQRT2;
        search.limits = span_between(levels, time_s - reach_s, time_s + reach_s);
    }
    return search;
}

static bool may_show_hum(const struct monitor *monitor, struct span_of_cells span)
{
    return duration_s(monitor, span) <= LONGEST_HUM_S &&
           monitor->levels->cell_s < MAINS_PERIOD_S / 4;
}

static struct span_of_cells span_with_hum(struct search search, struct span_of_cells plain)
{
    const struct monitor *monitor = search.monitor;
    const double time_s = levels_edge_s(monitor->levels, search.anchor);
    const double reach_s = fmin(monitor->smoothing_s, LONGEST_HUM_S / 4);
    search.limits = span_between(monitor->levels, time_s - reach_s, time_s + reach_s);
    struct span_of_cells best = plain;
    for (size_t i = 0; i < MAINS_KINDS && length_of(best) < length_of(search.limits); i++) {
        search.nominal_Hz = mains_nominal_Hz(i);
        const struct span_of_cells span = longest_moving_span(search);
        if (length_of(span) > length_of(best))
            best = span;
    }
    return best;
}

/* A ramp that passes a great many codes in all, yet slows down and speeds up again within a few,
 * was shaped so. Its detail is no converter's, and a long fit would lose it. */
static bool is_shaped(const struct search *search, const struct merged_cells *cells)
{
    const struct levels *levels = search->monitor->levels;
    const double travel = 2 * fabs(cells->line[1]) / search->tolerance_codes;
    double lowest, highest;
    gsl_stats_minmax(&lowest, &highest, levels->codes, 1, levels->count);
    if (travel > FEW_CODES || highest - lowest < MANY_CODES * search->tolerance_codes)
        return false;
    const struct cubic cubic = cubic_fit(cells->codes, cells->count);
    const double *c = cubic.coefficients, half = cubic.centre;
    return travel < WANTED_TRAVEL_CODES ||
           2 * fabs(c[2]) * half + 3 * fabs(c[3]) * half * half > SHAPED_SPEED_CHANGE * fabs(c[1]);
}

bool stretch_find(const struct monitor *monitor, double time_s, struct smooth_stretch *stretch)
{
    struct search search = begin_search(monitor, time_s);
    struct span_of_cells span = longest_moving_span(search);
    if (duration_s(monitor, span) < 2 * MAINS_PERIOD_S && may_show_hum(monitor, span))
        span = span_with_hum(search, span);
    span = without_corner(&search, span);
    const bool is_most = 2 * length_of(span) > monitor->levels->count;
    if (length_of(span) < (is_most ? FEWEST_CELLS : FEWEST_CELLS_OF_MANY))
        return false;

    regression_merge(monitor->levels, span, &stretch->cells);
    if (2 * fabs(stretch->cells.line[1]) < LEAST_TRAVEL_CODES * search.tolerance_codes ||
        is_shaped(&search, &stretch->cells))
        return false;
    const double cell_s =
        (stretch->cells.to_s - stretch->cells.from_s) / (double)stretch->cells.count;
    stretch->dither_variance =
        fmax(stretch->cells.white_variance * cell_s / monitor->sample_s - ROUNDING_VARIANCE, 0);
    stretch->tolerance_codes = search.tolerance_codes;
    for (size_t i = 0; i < MAINS_KINDS; i++) {
        const struct mains_trial trial = {&stretch->cells, monitor->code_V, search.tolerance_codes,
                                          mains_nominal_Hz(i)};
        stretch->mains_Hz[i] = may_show_hum(monitor, span) ? mains_tune_Hz(&trial) : 0;
    }
    return true;
}
