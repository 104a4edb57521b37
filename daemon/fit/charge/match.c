#include "daemon/fit/charge/match.h"

#include <gsl/gsl_cblas.h>
#include <gsl/gsl_statistics_double.h>

#include "daemon/fit/charge/trace.h"

#define FOOT_WIDTHS 5.0
#define MOST_SLOWING 4.0
#define WIDTH_RATIO 1.35 /* Between those that are tried. */

/* Over the scatter of the cells before it, and over the wander. */
#define CLEAR_HEIGHT 4.5
#define CLEAR_OF_WANDER 3.0

/* Hum may leave this much more than the baseline's variance, and be so much higher than the trace.
 */
#define HUM_VARIANCE_RATIO 3.0
#define MOST_HUM_HEIGHTS 10.0

enum {
    FEWEST_QUIET_CELLS = 6,
    LAST_CELLS = 6,
    HUM_TERMS = 4,
};

/* Levels over equal times, less their mean. */
struct cells {
    int count;
    double from_s, width_s, mean;
    double levels[MATCH_CELLS];
    double high_V, step_V;         /* The barrier at the start, and its mean fall in a cell. */
    double steps[MATCH_CELLS + 1]; /* How many of those it has fallen at each edge. */
    double place_squares, slope;   /* Of the straight line through them. */
};

/* Its width and middle are in the cells' steps, and its amplitude is the flow for one step a cell.
 */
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
    cells->high_V = trace_barrier_V(record, cells->from_s);
    cells->step_V = (cells->high_V - to.barrier_V) / cells->count;
    if (!(cells->step_V > 0))
        return false;
    for (int i = 0; i < cells->count; i++) {
        const double time_s = cells->from_s + i * cells->width_s;
        cells->levels[i] = trace_level(record, time_s, time_s + cells->width_s);
        cells->mean += cells->levels[i] / cells->count;
        cells->place_squares += pow(place(cells, i), 2);
    }
    for (int i = 0; i < cells->count; i++) {
        cells->levels[i] -= cells->mean;
        const double barrier_V = trace_barrier_V(record, cells->from_s + (i + 1) * cells->width_s);
        cells->steps[i + 1] = (cells->high_V - barrier_V) / cells->step_V;
        cells->slope += cells->levels[i] * place(cells, i) / cells->place_squares;
    }
    return true;
}

/* What all the templates of one width share. */
struct mould {
    double width, kept, gain;
    double odds[MATCH_CELLS]; /* Against the flow, if its middle were at the start. */
};

static void make_mould(const struct amplifier *amplifier, const struct cells *cells, double width,
                       struct mould *mould)
{
    const bool sums = amplifier->record->is_integrated;
    mould->width = width;
    mould->kept = sums ? 1 : amplifier->tail_s > 0 ? exp(-cells->width_s / amplifier->tail_s) : 0;
    mould->gain = sums ? cells->width_s / amplifier->record->sample_s : 1 - mould->kept;
    for (int i = 0; i < cells->count; i++)
        mould->odds[i] = exp(-(cells->steps[i] + cells->steps[i + 1]) / (2 * width));
}

static void make_template(const struct mould *mould, const struct cells *cells, int middle,
                          double *template)
{
    const double shift = exp(middle / mould->width);
    const int count = cells->count;
#pragma omp simd
    for (int i = 0; i < count; i++)
        template[i] =
            mould->gain *((cells->steps[i + 1] - cells->steps[i]) / (1 + shift * mould->odds[i]));
    for (int i = 1; i < count && mould->kept > 0; i++)
        template[i] += mould->kept *template[i - 1];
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
        struct mould mould;
        make_mould(amplifier, cells, width, &mould);
        for (int middle = 1; middle < cells->count + 2 * width; middle += 1 + (int)(width / 4)) {
            double template[MATCH_CELLS];
            make_template(&mould, cells, middle, template);
            struct match match = match_template(cells, template);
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

/* The time at which the barrier gets to `barrier_V`, if that is within a factor of what an even
 * ramp would take from `known`. Beyond the record or the ramp it is just that. */
static double time_at_barrier_s(const struct tpar_record *record, struct cut known,
                                double barrier_V, double speed_V_per_s)
{
    const double even_s = (known.barrier_V - barrier_V) / speed_V_per_s;
    if (!(barrier_V < record->barrier_V[0] && barrier_V > record_end(record).barrier_V) ||
        even_s == 0)
        return known.time_s + even_s;
    const double real_s = trace_time_s(record, barrier_V) - known.time_s;
    return known.time_s + even_s * fmin(fmax(real_s / even_s, 0), MOST_SLOWING);
}

static void place_rise(const struct tpar_record *record, const struct cells *cells,
                       struct match match, struct rise *rise)
{
    const double speed_V_per_s = cells->step_V / cells->width_s;
    const struct cut end = trace_cut(record, cells->from_s + cells->count * cells->width_s);
    rise->middle_V = cells->high_V - match.middle * cells->step_V;
    rise->width_V = match.width * cells->step_V;
    rise->middle_s = match.middle < cells->count
                         ? trace_time_s(record, rise->middle_V)
                         : time_at_barrier_s(record, end, rise->middle_V, speed_V_per_s);
    rise->width_s = match.width * cells->width_s;
    rise->width_s = fmax((rise_time_s(record, rise, 1) - rise_time_s(record, rise, -1)) / 2,
                         MATCH_NARROWEST_CELLS * record->sample_s);
    rise->flow = match.amplitude * match.width * cells->width_s / rise->width_s;
}

static void describe(const struct amplifier *amplifier, const struct cells *cells,
                     struct match match, double *wander, struct rise *rise)
{
    double template[MATCH_CELLS] = {0}, residuals[MATCH_CELLS] = {0}, mean;
    struct mould mould;
    make_mould(amplifier, cells, match.width, &mould);
    make_template(&mould, cells, match.middle, template);
    for (int i = 0; i < cells->count; i++)
        residuals[i] = cells->levels[i] - match.offset - match.slope * place(cells, i) -
                       match.amplitude * template[i];
    int foot = 0;
    while (foot < cells->count && cells->steps[foot] < match.middle - FOOT_WIDTHS * match.width)
        foot++;
    const bool has_quiet = foot >= FEWEST_QUIET_CELLS;
    const double variance = quiet_variance(residuals, has_quiet ? foot : cells->count, &mean);
    const double level = cells->mean + match.offset + mean + match.slope * place(cells, foot);
    const int top = (int)gsl_stats_max_index(template, 1, (size_t)cells->count);
    const double height =
        fmin(match.amplitude * template[top], 2 * (cells->mean + cells->levels[top] - level));
    double misfit = 0;
    for (int i = cells->count - LAST_CELLS; i < cells->count; i++)
        misfit += pow(residuals[i], 2) / LAST_CELLS;
    const double scatter = fmax(sqrt(variance), 1e-8 * cells->mean);
    *rise = (struct rise){
        .level = level,
        .variance = variance * cells->width_s / amplifier->record->sample_s,
        .height = height / scatter,
        .roughness = sqrt(misfit) / height,
    };
    place_rise(amplifier->record, cells, match, rise);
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

/* Takes out of `values` what `term` can explain of them, and returns that multiple. */
static double take_out(const double *term, int count, double *values)
{
    const double part = cblas_ddot(count, term, 1, values, 1) / cblas_ddot(count, term, 1, term, 1);
    cblas_daxpy(count, -part, term, 1, values, 1);
    return part;
}

/* The variance that is left beside a level, a drift and a tone. `size` gets the tone's, roughly. */
static double variance_beside_tone(const struct cells *cells, double rad_per_s, double *size)
{
    double series[HUM_TERMS + 1][MATCH_CELLS], parts[HUM_TERMS];
    for (int i = 0; i < cells->count; i++) {
        const double phase = rad_per_s * cells->width_s * place(cells, i);
        const double row[] = {1, phase, cos(phase), sin(phase), cells->levels[i]};
        for (int k = 0; k <= HUM_TERMS; k++)
            series[k][i] = row[k];
    }
    for (int k = 0; k < HUM_TERMS; k++)
        for (int later = k + 1; later <= HUM_TERMS; later++)
            parts[k] = take_out(series[k], cells->count, series[later]);
    *size = hypot(parts[2], parts[3]);
    const double *rest = series[HUM_TERMS];
    return cblas_ddot(cells->count, rest, 1, rest, 1) / (cells->count - HUM_TERMS);
}

bool match_is_hum(const struct tpar_record *record, double from_s, double to_s,
                  const struct rise *rise)
{
    struct cells cells;
    if (!cut_cells(record, from_s, to_s, &cells))
        return false;
    const double variance = rise->variance * record->sample_s / cells.width_s;
    const double range = gsl_stats_max(cells.levels, 1, (size_t)cells.count) -
                         gsl_stats_min(cells.levels, 1, (size_t)cells.count);
    for (int mains_Hz = 50; mains_Hz <= 60; mains_Hz += 10) {
        double size;
        if (variance_beside_tone(&cells, 2 * M_PI * mains_Hz, &size) <
                HUM_VARIANCE_RATIO * variance &&
            size < MOST_HUM_HEIGHTS * range)
            return true;
    }
    return false;
}

double rise_time_s(const struct tpar_record *record, const struct rise *rise, double widths)
{
    const struct cut middle = {.barrier_V = rise->middle_V, .time_s = rise->middle_s};
    return time_at_barrier_s(record, middle, rise->middle_V - widths * rise->width_V,
                             rise->width_V / rise->width_s);
}

double rise_foot_s(const struct tpar_record *record, const struct rise *rise)
{
    return rise_time_s(record, rise, -FOOT_WIDTHS);
}
