#include "daemon/fit/charge/rise.h"

#include "daemon/fit/charge/trace.h"

/* In widths, from the middle. */
#define WIDTHS_BEFORE 21.0
#define WIDTHS_AFTER 2.5
#define FOOT_WIDTHS 5.0

#define NARROWEST_CELLS 0.7
#define WIDTH_RATIO 1.35 /* Between those that are tried. */

/* Over the scatter of the cells before it, and over the most that any wider view has shown there.
 */
#define CLEAR_HEIGHT 4.5
#define CLEAR_OF_WANDER 3.0
#define LASTING_SHARE 0.2
#define LASTING_SAMPLES 16
#define EARLIER_SHARE 0.04 /* Of the later rise's flow. */

enum {
    CELLS = 64,
    FEWEST_CELLS = 8,
    FEWEST_QUIET_CELLS = 6,
    MOST_ZOOMS = 20,
    MOST_EARLIER_RISES = 4,
    COARSE_PARTS = 32,
    FINE_PARTS = 512,
};

/* Levels over equal times, less their mean. */
struct cells {
    int count;
    double from_s, width_s, mean;
    double levels[CELLS];
    double place_squares, slope; /* Of the straight line through them. */
};

/* The flow has the amplitude 1, and its middle at the start of cell `middle`. */
struct match {
    double gain, width, amplitude, offset, slope;
    int middle;
};

struct search {
    const struct tpar_record *record;
    double tail_s, end_s;
};

static double place(const struct cells *cells, int index)
{
    return index - (cells->count - 1) / 2.0;
}

static bool cut_cells(const struct tpar_record *record, double from_s, double to_s,
                      struct cells *cells)
{
    const struct cut from = trace_cut(record, from_s), to = trace_cut(record, to_s);
    const double samples = trace_samples(record, from, to);
    const double most = fmin(fmin((double)(to.mark - from.mark), samples), CELLS);
    if (to.mark < from.mark || most < FEWEST_CELLS)
        return false;
    const double each = ceil(samples / most);
    *cells = (struct cells){(int)(samples / each), .width_s = each * record->sample_s};
    cells->from_s = to.time_s - cells->count * cells->width_s;
    for (int i = 0; i < cells->count; i++) {
        const double time_s = cells->from_s + i * cells->width_s;
        cells->levels[i] = trace_level(record, time_s, time_s + cells->width_s);
        cells->mean += cells->levels[i] / cells->count;
        cells->place_squares += pow(place(cells, i), 2);
    }
    for (int i = 0; i < cells->count; i++) {
        cells->levels[i] -= cells->mean;
        cells->slope += cells->levels[i] * place(cells, i) / cells->place_squares;
    }
    return true;
}

/* Entry 2 CELLS is the first cell after the middle. */
static void make_template(const struct search *search, const struct cells *cells, double width,
                          double template[3 * CELLS])
{
    const bool sums = search->record->is_integrated;
    const double kept = sums ? 1 : search->tail_s > 0 ? exp(-cells->width_s / search->tail_s) : 0;
    const double gain = sums ? cells->width_s / search->record->sample_s : 1 - kept;
    const double ratio = exp(-1 / width);
    double level = 0, odds = exp((2 * CELLS - 0.5) / width);
    for (int i = 0; i < 3 * CELLS; i++, odds *= ratio)
        template[i] = level = kept *level + gain / (1 + odds);
}

/* An integrator's signal is nearly a straight line, so a drift may take only a modest part. */
static struct match match_template(const struct cells *cells, const double *template)
{
    double sum = 0, squares = 0, moment = 0, product = 0;
    for (int i = 0; i < cells->count; i++) {
        sum += template[i];
        squares += template[i] * template[i];
        moment += template[i] * place(cells, i);
        product += template[i] * cells -> levels[i];
    }
    squares -= sum * sum / cells->count;
    struct match match = {.amplitude = (product - cells->slope * moment) /
                                       (squares - moment * moment / cells->place_squares)};
    match.slope = cells->slope - match.amplitude * moment / cells->place_squares;
    if (!(fabs(match.slope) * cells->count < 2 * match.amplitude * template[cells->count - 1]))
        match = (struct match){.amplitude = product / squares};
    match.gain = match.amplitude * product + match.slope * cells->slope * cells->place_squares;
    match.offset = -match.amplitude * sum / cells->count;
    return match;
}

static struct match best_match(const struct search *search, const struct cells *cells)
{
    struct match best = {0};
    for (int step = 0; NARROWEST_CELLS * pow(WIDTH_RATIO, step) < cells->count / 4.0; step++) {
        const double width = NARROWEST_CELLS * pow(WIDTH_RATIO, step);
        double template[3 * CELLS];
        make_template(search, cells, width, template);
        for (int middle = 1; middle < cells->count + 2 * width; middle += 1 + (int)(width / 4)) {
            struct match match = match_template(cells, template + (2 * CELLS - middle));
            match.width = width;
            match.middle = middle;
            if (match.amplitude > 0 && match.gain > best.gain)
                best = match;
        }
    }
    return best;
}

/* The scatter of the first cells about their own straight line. `level` gets their mean. */
static double quiet_variance(const double *residuals, int count, double *level)
{
    double mean = 0, moment = 0, places = 0, squares = 0;
    for (int i = 0; i < count; i++) {
        mean += residuals[i] / count;
        moment += residuals[i] * (i - (count - 1) / 2.0);
        places += pow(i - (count - 1) / 2.0, 2);
    }
    for (int i = 0; i < count; i++)
        squares += pow(residuals[i] - mean - moment / places * (i - (count - 1) / 2.0), 2);
    *level = mean;
    return squares / (count - 3);
}

/* Returns whether it stands out. `wander` is the scatter that wider views have shown. */
static bool describe(const struct search *search, const struct cells *cells, struct match match,
                     double *wander, struct rise *rise)
{
    double whole[3 * CELLS], residuals[CELLS] = {0}, mean;
    make_template(search, cells, match.width, whole);
    const double *template = whole + (2 * CELLS - match.middle);
    for (int i = 0; i < cells->count; i++)
        residuals[i] = cells->levels[i] - match.offset - match.slope * place(cells, i) -
                       match.amplitude * template[i];
    const int foot = match.middle - (int)(FOOT_WIDTHS * match.width);
    const bool has_quiet = foot >= FEWEST_QUIET_CELLS && foot <= cells->count;
    const double variance = quiet_variance(residuals, has_quiet ? foot : cells->count, &mean);
    const double level =
        cells->mean + match.offset + mean + match.slope * place(cells, foot > 0 ? foot : 0);
    const double height = fmin(match.amplitude * template[cells->count - 1],
                               2 * (cells->mean + cells->levels[cells->count - 1] - level));
    const double scatter = fmax(sqrt(variance), 1e-8 * cells->mean);
    *rise = (struct rise){
        cells->from_s + match.middle * cells->width_s,
        match.width * cells->width_s,
        match.amplitude,
        level,
        variance * cells->width_s / search->record->sample_s,
        height / scatter,
    };
    const bool is_clear = height > fmax(CLEAR_HEIGHT * scatter, CLEAR_OF_WANDER * *wander);
    if (has_quiet)
        *wander = fmax(
            *wander, sqrt(quiet_variance(
                         cells->levels,
                         foot > 2 * FEWEST_QUIET_CELLS ? foot - FEWEST_QUIET_CELLS : foot, &mean)));
    return is_clear;
}

struct range {
    double from_s, to_s, wander;
};

/* Moves `range` until it ends so many widths past the middle. Keeps the last match that stood out,
 * as closer up the noise may hide it. */
static bool settle(const struct search *search, double widths, struct range *range,
                   struct rise *rise)
{
    bool is_found = false;
    struct cells cells;
    for (int i = 0; i < MOST_ZOOMS && cut_cells(search->record, range->from_s, range->to_s, &cells);
         i++) {
        const struct match match = best_match(search, &cells);
        if (match.gain == 0)
            break;
        struct rise next;
        if (describe(search, &cells, match, &range->wander, &next)) {
            *rise = next;
            is_found = true;
        } else if (is_found) {
            break;
        }
        const double width_s = next.width_s, wanted_s = next.middle_s + widths * width_s;
        const double ceiling_s =
            trace_ceiling_s(search->record, rise_foot_s(&next), wanted_s + 6 * width_s, width_s);
        const struct range before = *range;
        range->from_s = fmax(next.middle_s - WIDTHS_BEFORE * width_s, search->record->time_s[0]);
        range->to_s = fmin(fmin(wanted_s, ceiling_s + width_s), search->end_s);
        if (fabs(range->to_s - before.to_s) < width_s / 2 &&
            fabs(range->from_s - before.from_s) < 8 * width_s)
            break;
    }
    return is_found;
}

/* A range that ends soon after the middle is sure to close in on the onset, however the flow goes
 * on growing. It may close in too far, on a few early particles, so it is then let out again. */
static bool zoom(const struct search *search, double from_s, double to_s, struct rise *rise)
{
    struct range range = {from_s, to_s};
    const bool is_found = settle(search, WIDTHS_AFTER, &range, rise);
    if (is_found)
        range = (struct range){rise->middle_s - WIDTHS_BEFORE * rise->width_s,
                               fmin(rise->middle_s + WIDTHS_AFTER * rise->width_s, search->end_s),
                               range.wander};
    return settle(search, 2 * WIDTHS_AFTER, &range, rise) || is_found;
}

/* Whether the signal between two times is at least `share` of the rise's flow, kept up. */
static bool lasts(const struct search *search, const struct rise *rise, double from_s, double to_s,
                  double share)
{
    const double since_s = (from_s + to_s) / 2 - rise->middle_s;
    const double response = search->record->is_integrated ? since_s / search->record->sample_s
                            : search->tail_s > 0          ? -expm1(-since_s / search->tail_s)
                                                          : 1;
    return trace_level(search->record, from_s, to_s) - rise->level > share * rise->flow * response;
}

/* A pulse, or a crest of hum, is soon over. An integrator may have been clipped by then, and a
 * plasma too stops when the ramp does. */
static bool is_plasma(const struct search *search, const struct rise *rise)
{
    const double from_s = rise->middle_s + WIDTHS_AFTER * rise->width_s;
    const double to_s =
        from_s + fmax(4 * rise->width_s, LASTING_SAMPLES * search->record->sample_s);
    const struct tpar_record *record = search->record;
    const bool ramp_goes_on = trace_speed_V_per_s(record, from_s, to_s) >
                              trace_speed_V_per_s(record, rise_foot_s(rise), rise->middle_s) / 2;
    return record->is_integrated || to_s > record_end(record).time_s || !ramp_goes_on ||
           lasts(search, rise, from_s, to_s, LASTING_SHARE);
}

/* The levels of `count` parts with as many marks each, so that a thinned wait takes up few. */
static void cut_parts(const struct search *search, size_t count, double *edges_s, double *levels)
{
    const size_t last = trace_cut(search->record, search->end_s).mark;
    edges_s[0] = search->record->time_s[0];
    for (size_t i = 0; i < count; i++) {
        edges_s[i + 1] = search->record->time_s[last * (i + 1) / count];
        levels[i] = trace_level(search->record, edges_s[i], edges_s[i + 1]);
    }
}

/* From the record's start to where the signal is half way up. */
static bool zoom_on_highest(const struct search *search, struct rise *rise)
{
    double edges_s[COARSE_PARTS + 1], levels[COARSE_PARTS];
    cut_parts(search, COARSE_PARTS, edges_s, levels);
    size_t top = 0;
    for (size_t i = 1; i < COARSE_PARTS; i++)
        top = levels[i] > levels[top] ? i : top;
    size_t half = top;
    while (half > 0 && levels[half - 1] > (levels[0] + levels[top]) / 2)
        half--;
    const double least_s = edges_s[0] + 2 * FEWEST_CELLS * search->record->sample_s;
    return zoom(search, edges_s[0], fmin(fmax(edges_s[half + 1], least_s), search->end_s), rise) &&
           is_plasma(search, rise);
}

/* For a brief signal in a long record, whose baseline may wander farther. */
static bool zoom_on_steepest(const struct search *search, struct rise *rise)
{
    double edges_s[FINE_PARTS + 1], levels[FINE_PARTS];
    cut_parts(search, FINE_PARTS, edges_s, levels);
    size_t top = 2;
    for (size_t i = 2; i < FINE_PARTS; i++)
        top = levels[i] - levels[i - 2] > levels[top] - levels[top - 2] ? i : top;
    const double to_s = edges_s[top + 1];
    const double span_s = fmax(8 * (to_s - edges_s[top - 2]), CELLS * search->record->sample_s);
    return zoom(search, to_s - span_s, to_s, rise) && is_plasma(search, rise);
}

static bool find_any(const struct search *search, struct rise *rise)
{
    return zoom_on_highest(search, rise) || zoom_on_steepest(search, rise);
}

/* The bulk of a plasma may rise far above its first escapes. Theirs is the sharper rise, and its
 * flow goes on until then. */
bool rise_find(const struct tpar_record *record, double tail_s, struct rise *rise)
{
    if (record->mark_count <= FEWEST_CELLS)
        return false;
    struct search search = {record, tail_s, record_end(record).time_s};
    if (!find_any(&search, rise))
        return false;
    for (int i = 0; i < MOST_EARLIER_RISES; i++) {
        search.end_s = rise->middle_s - WIDTHS_AFTER * rise->width_s;
        struct rise earlier;
        if (!find_any(&search, &earlier) || earlier.width_s > rise->width_s / 2)
            break;
        const double foot_share = exp((earlier.middle_s - rise->middle_s) / rise->width_s);
        if (earlier.flow < fmax(EARLIER_SHARE, 3 * foot_share) * rise->flow)
            break;
        const double from_s = earlier.middle_s + WIDTHS_AFTER * earlier.width_s;
        if (search.end_s - from_s < fmax(rise->width_s, LASTING_SAMPLES * record->sample_s) ||
            !lasts(&search, &earlier, from_s, (3 * from_s + search.end_s) / 4, 0.5) ||
            !lasts(&search, &earlier, from_s, search.end_s, 0.5))
            break;
        *rise = earlier;
    }
    return true;
}

bool rise_widen(const struct tpar_record *record, double tail_s, struct rise *rise)
{
    const struct search search = {record, tail_s, record_end(record).time_s};
    const double width_s = 2 * rise->width_s,
                 wanted_s = rise->middle_s + 5 * WIDTHS_AFTER * width_s;
    const double to_s = fmin(wanted_s, trace_ceiling_s(record, rise_foot_s(rise),
                                                       2 * wanted_s - rise->middle_s, width_s) +
                                           width_s);
    struct cells cells;
    if (!cut_cells(record, to_s - CELLS * width_s / NARROWEST_CELLS, to_s, &cells))
        return false;
    const struct match match = best_match(&search, &cells);
    return match.gain > 0 && describe(&search, &cells, match, &(double){0}, rise);
}

double rise_foot_s(const struct rise *rise)
{
    return rise->middle_s - FOOT_WIDTHS * rise->width_s;
}
