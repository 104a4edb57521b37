#include "daemon/fit/charge/rise.h"

#include "daemon/fit/charge/trace.h"

/* In widths, from the middle. */
#define WIDTHS_BEFORE 21.0
#define WIDTHS_AFTER 2.5

#define MOST_ROUGHNESS 0.15

/* Shares of the rise. */
#define LOW_SHARE 0.3
#define HIGH_SHARE 0.6
#define LASTING_SHARE 0.2
#define EARLIER_SHARE 0.04 /* Of the later rise's flow. */

enum {
    LASTING_SAMPLES = 16,
    MOST_ZOOMS = 20,
    RECURRENCE_STEPS = 100, /* To each side. */
    COARSE_PARTS = 32,
    FINE_PARTS = 512,
};

struct search {
    const struct tpar_record *record;
    double tail_s, end_s;
};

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

static double aftermath_end_s(const struct search *search, const struct rise *rise)
{
    return rise_time_s(search->record, rise, WIDTHS_AFTER) +
           fmax(4 * rise->width_s, LASTING_SAMPLES * search->record->sample_s);
}

static bool has_aftermath(const struct search *search, const struct rise *rise)
{
    return aftermath_end_s(search, rise) <= record_end(search->record).time_s;
}

/* Whether the trace goes from the baseline to most of the rise's height at other times too. */
static bool recurs(const struct tpar_record *record, const struct rise *rise)
{
    const double step_s = fmax(2 * rise->width_s, record->sample_s);
    const double top_s = rise_time_s(record, rise, WIDTHS_AFTER);
    const double height = trace_level(record, top_s - step_s / 2, top_s + step_s / 2) - rise->level;
    int climbs = 0;
    bool is_low = false;
    for (int i = -RECURRENCE_STEPS; i <= RECURRENCE_STEPS; i++) {
        const double time_s = top_s + (i - 0.5) * step_s;
        if (time_s < record->time_s[0] || time_s + step_s > record_end(record).time_s)
            continue;
        const double share = (trace_level(record, time_s, time_s + step_s) - rise->level) / height;
        climbs += is_low && share > HIGH_SHARE && i != 0 && i != -1;
        is_low = share < (is_low ? HIGH_SHARE : LOW_SHARE);
    }
    return climbs >= 2; /* One may be a glitch, or another dump. */
}

/* A pulse, or a crest of hum, is soon over. An integrator may have been clipped by then, and a
 * plasma too stops when the ramp does. */
static bool is_plasma(const struct search *search, const struct rise *rise)
{
    const struct tpar_record *record = search->record;
    const double from_s = rise_time_s(record, rise, WIDTHS_AFTER),
                 to_s = aftermath_end_s(search, rise);
    if (recurs(record, rise) ||
        match_is_hum(record, rise_time_s(record, rise, -WIDTHS_BEFORE), to_s, rise))
        return false;
    const bool ramp_goes_on =
        trace_speed_V_per_s(record, from_s, to_s) >
        trace_speed_V_per_s(record, rise_foot_s(record, rise), rise->middle_s) / 2;
    return record->is_integrated || !has_aftermath(search, rise) || !ramp_goes_on ||
           lasts(search, rise, from_s, to_s, LASTING_SHARE);
}

struct lens {
    struct stretch stretch;
    bool has_plasma;     /* A stretch so far has shown one for sure. */
    struct rise lasting; /* The last match that could be one, if it is clear. */
};

/* Moves the stretch until it ends so many widths past the middle. Keeps the last match that stood
 * out, as closer up the noise may hide it, or single particles may. */
static bool settle(const struct search *search, double widths, struct lens *lens, struct rise *rise)
{
    const struct tpar_record *record = search->record;
    struct stretch *stretch = &lens->stretch;
    bool is_found = false;
    struct rise next;
    for (int i = 0; i < MOST_ZOOMS && match_rise(record, search->tail_s, stretch, &next); i++) {
        const bool may_be_plasma = next.is_clear && is_plasma(search, &next);
        const bool shows_plasma = may_be_plasma && next.roughness < MOST_ROUGHNESS;
        if (may_be_plasma && has_aftermath(search, &next))
            lens->lasting = next;
        if (lens->has_plasma ? shows_plasma : next.is_clear) {
            *rise = next;
            is_found = true;
            lens->has_plasma = shows_plasma && has_aftermath(search, &next);
        } else if (is_found || lens->has_plasma) {
            break;
        }
        const double width_s = next.width_s, wanted_s = rise_time_s(record, &next, widths);
        const double ceiling_s =
            trace_ceiling_s(record, rise_foot_s(record, &next), wanted_s + 6 * width_s, width_s);
        const struct stretch before = *stretch;
        stretch->from_s = fmax(rise_time_s(record, &next, -WIDTHS_BEFORE), record->time_s[0]);
        stretch->to_s = fmin(fmin(wanted_s, ceiling_s + width_s), search->end_s);
        if (fabs(stretch->to_s - before.to_s) < 2 * width_s &&
            fabs(stretch->from_s - before.from_s) < 8 * width_s)
            break;
    }
    return is_found;
}

/* A stretch that ends soon after the middle is sure to close in on the onset, however the flow goes
 * on growing. It may close in too far, on a few early particles, so it is then let out again. */
static bool zoom(const struct search *search, double from_s, double to_s, struct rise *rise)
{
    const struct tpar_record *record = search->record;
    struct lens lens = {{from_s, to_s}};
    const bool is_found = settle(search, WIDTHS_AFTER, &lens, rise);
    if (is_found) {
        lens.stretch.from_s = rise_time_s(record, rise, -WIDTHS_BEFORE);
        lens.stretch.to_s = fmin(rise_time_s(record, rise, WIDTHS_AFTER), search->end_s);
    }
    if ((settle(search, 2 * WIDTHS_AFTER, &lens, rise) || is_found) && is_plasma(search, rise))
        return true;
    *rise = lens.lasting;
    return rise->is_clear;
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

/* When a running sum passes `level`, between two times. */
static double crossing_s(const struct tpar_record *record, double from_s, double to_s, double level)
{
    while (to_s - from_s > 2 * record->sample_s) {
        const double middle_s = (from_s + to_s) / 2;
        *(trace_level(record, middle_s, middle_s) < level ? &from_s : &to_s) = middle_s;
    }
    return to_s;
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
    const double least_s = edges_s[0] + 2 * MATCH_FEWEST_CELLS * search->record->sample_s;
    double to_s = edges_s[half + 1];
    if (search->record->is_integrated && half > 0) /* It may rise and clip within one part. */
        to_s = crossing_s(search->record, edges_s[half - 1], to_s, (levels[0] + levels[top]) / 2);
    return zoom(search, edges_s[0], fmin(fmax(to_s, least_s), search->end_s), rise);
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
    const double span_s =
        fmax(8 * (to_s - edges_s[top - 2]), MATCH_CELLS * search->record->sample_s);
    return zoom(search, to_s - span_s, to_s, rise);
}

static bool find_any(const struct search *search, struct rise *rise)
{
    return zoom_on_highest(search, rise) || zoom_on_steepest(search, rise);
}

static double flow_per_V(const struct rise *rise)
{
    return rise->flow * rise->width_s / rise->width_V;
}

/* The bulk of a plasma may rise far above its first escapes. Theirs is the sharper rise, and its
 * flow goes on until then. */
static bool find_earlier(struct search search, const struct rise *later, struct rise *rise)
{
    const struct tpar_record *record = search.record;
    search.end_s = rise_time_s(record, later, -WIDTHS_AFTER);
    if (!find_any(&search, rise) || rise->width_V > later->width_V / 2)
        return false;
    const double foot_share = exp((later->middle_V - rise->middle_V) / later->width_V);
    const double from_s = rise_time_s(record, rise, WIDTHS_AFTER);
    return flow_per_V(rise) >= fmax(EARLIER_SHARE, 3 * foot_share) * flow_per_V(later) &&
           search.end_s - from_s >=
               fmax(later->width_s, LASTING_SAMPLES * search.record->sample_s) &&
           lasts(&search, rise, from_s, (3 * from_s + search.end_s) / 4, 0.5) &&
           lasts(&search, rise, from_s, search.end_s, 0.5);
}

size_t rise_find(const struct tpar_record *record, double tail_s, struct rise *rises, size_t most)
{
    if (record->mark_count <= MATCH_FEWEST_CELLS)
        return 0;
    const struct search search = {record, tail_s, record_end(record).time_s};
    size_t count = find_any(&search, rises);
    while (count > 0 && count < most && find_earlier(search, &rises[count - 1], &rises[count]))
        count++;
    return count;
}

bool rise_widen(const struct tpar_record *record, double tail_s, struct rise *rise)
{
    const double width_s = 2 * rise->width_s, reach_s = 5 * WIDTHS_AFTER * width_s;
    const double ceiling_s =
        trace_ceiling_s(record, rise_foot_s(record, rise), rise->middle_s + 2 * reach_s, width_s);
    const double to_s = fmin(rise->middle_s + reach_s, ceiling_s + width_s);
    struct stretch stretch = {to_s - MATCH_CELLS * width_s / MATCH_NARROWEST_CELLS, to_s};
    return match_rise(record, tail_s, &stretch, rise) && rise->is_clear;
}
