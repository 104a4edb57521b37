#include "daemon/fit/charge/match.h"

#include "daemon/fit/charge/trace.h"

#define FOOT_WIDTHS 5.0
#define WIDTH_RATIO 1.35 /* Between those that are tried. */

/* Over the scatter of the cells before it, and over the wander. */
#define CLEAR_HEIGHT 4.5
#define CLEAR_OF_WANDER 3.0

enum {
    FEWEST_QUIET_CELLS = 6,
    LAST_CELLS = 6,
};

/* Levels over equal times, less their mean. */
struct cells {
    int count;
    double from_s, width_s, mean;
    double levels[MATCH_CELLS];
    double place_squares, slope; /* Of the straight line through them. */
};

/* The flow has the amplitude 1, and its middle at the start of cell `middle`. */
struct match {
    double gain, width, amplitude, offset, slope;
    int middle;
};

struct amplifier {
    const struct tpar_record *record;
    double tail_s;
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
    const double most = fmin(fmin((double)(to.mark - from.mark), samples), MATCH_CELLS);
    if (to.mark < from.mark || most < MATCH_FEWEST_CELLS)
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

/* Entry 2 MATCH_CELLS is the first cell after the middle. */
static void make_template(const struct amplifier *amplifier, const struct cells *cells,
                          double width, double template[3 * MATCH_CELLS])
{
    const bool sums = amplifier->record->is_integrated;
    const double kept = sums                    ? 1
                        : amplifier->tail_s > 0 ? exp(-cells->width_s / amplifier->tail_s)
                                                : 0;
    const double gain = sums ? cells->width_s / amplifier->record->sample_s : 1 - kept;
    const double ratio = exp(-1 / width);
    double level = 0, odds = exp((2 * MATCH_CELLS - 0.5) / width);
    for (int i = 0; i < 3 * MATCH_CELLS; i++, odds *= ratio)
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

static struct match best_match(const struct amplifier *amplifier, const struct cells *cells)
{
    struct match best = {0};
    for (int step = 0; MATCH_NARROWEST_CELLS * pow(WIDTH_RATIO, step) < cells->count / 4.0;
         step++) {
        const double width = MATCH_NARROWEST_CELLS * pow(WIDTH_RATIO, step);
        double template[3 * MATCH_CELLS];
        make_template(amplifier, cells, width, template);
        for (int middle = 1; middle < cells->count + 2 * width; middle += 1 + (int)(width / 4)) {
            struct match match = match_template(cells, template + (2 * MATCH_CELLS - middle));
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

static void describe(const struct amplifier *amplifier, const struct cells *cells,
                     struct match match, double *wander, struct rise *rise)
{
    double whole[3 * MATCH_CELLS], residuals[MATCH_CELLS] = {0}, mean;
    make_template(amplifier, cells, match.width, whole);
    const double *template = whole + (2 * MATCH_CELLS - match.middle);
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
    double misfit = 0;
    for (int i = cells->count - LAST_CELLS; i < cells->count; i++)
        misfit += pow(residuals[i], 2) / LAST_CELLS;
    const double scatter = fmax(sqrt(variance), 1e-8 * cells->mean);
    *rise = (struct rise){
        cells->from_s + match.middle * cells->width_s,
        match.width * cells->width_s,
        match.amplitude,
        level,
        variance * cells->width_s / amplifier->record->sample_s,
        height / scatter,
        sqrt(misfit) / height,
    };
    rise->is_clear = height > fmax(CLEAR_HEIGHT * scatter, CLEAR_OF_WANDER * *wander);
    if (has_quiet)
        *wander = fmax(
            *wander, sqrt(quiet_variance(
                         cells->levels,
                         foot > 2 * FEWEST_QUIET_CELLS ? foot - FEWEST_QUIET_CELLS : foot, &mean)));
}

bool match_rise(const struct tpar_record *record, double tail_s, struct stretch *stretch,
                struct rise *rise)
{
    const struct amplifier amplifier = {record, tail_s};
    struct cells cells;
    if (!cut_cells(record, stretch->from_s, stretch->to_s, &cells))
        return false;
    const struct match match = best_match(&amplifier, &cells);
    if (match.gain > 0)
        describe(&amplifier, &cells, match, &stretch->wander, rise);
    return match.gain > 0;
}

double rise_foot_s(const struct rise *rise)
{
    return rise->middle_s - FOOT_WIDTHS * rise->width_s;
}
