#include "daemon/analysis/ramp_tracker.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "proto/memory.h"

enum {
    MEDIAN_CELLS = 7,
    MIN_DURATION_CELLS = 8,
    NOISE_MEMORY_CELLS = 256,
    STALL_SPANS = 5, /* At the default stall time a span holds whole periods of either mains. */
};

/* The median of seven cells, which stands for the middle one. */
struct level {
    double code, barrier_V, noise_V;
    uint64_t end_scan;
};

/* A possible run of one polarity. Its voltages are multiplied by `sign`, so that they fall. */
struct descent {
    double sign;
    double top_V, top_code, low_V, low_code;
    uint64_t reached_top_scan, left_top_scan;
    size_t cells_past_halfway;
    double halfway_V; /* The low, the shortest duration after half the starting fall. */

    double span_sum_V, span_means_V[STALL_SPANS];
    size_t span_cell_count, span_count;
    uint64_t span_first_scan;
};

struct ramp_tracker {
    const struct barrier *barrier;
    struct channel channel;
    double start_fall_V, end_rise_V, stall_fall_V;
    size_t cell_scans, span_cells;

    int64_t code_sum;
    size_t scan_count;
    double cell_codes[MEDIAN_CELLS], bends[MEDIAN_CELLS]; /* Rings. */
    uint64_t cell_end_scans[MEDIAN_CELLS];
    uint64_t cell_count;
    double noise_codes; /* Standard deviation of a cell. */

    struct descent descents[2];
    size_t descent_count;
    bool following;          /* Whether the descents have a top yet. */
    struct descent *falling; /* The one that became a run, or NULL. */
    struct descent previous; /* The last run's. */
    uint64_t start_scan;
    double codes_per_V; /* Near the run's top; its sign is the direction of a flyback. */
    double flyback_code;
};

struct ramp_tracker *ramp_tracker_new(const struct settings *settings,
                                      const struct acquisition *acquisition,
                                      const struct barrier *barrier)
{
    const double period_s = acquisition->scan_period_s;
    const double cell_s = settings_number(settings, "run.min_duration") / MIN_DURATION_CELLS;
    const double span_s = settings_number(settings, "run.stall_time") / STALL_SPANS;
    const double cell_scans = fmin(fmax(1, round(cell_s / period_s)), 1e9);

    struct ramp_tracker *tracker = memory_new(1, sizeof *tracker);
    *tracker = (struct ramp_tracker){
        .barrier = barrier,
        .channel = acquisition->ramp,
        .start_fall_V = settings_number(settings, "run.start_fall"),
        .end_rise_V = settings_number(settings, "run.end_rise"),
        .stall_fall_V = settings_number(settings, "run.stall_fall"),
        .cell_scans = (size_t)cell_scans,
        .span_cells = (size_t)fmin(fmax(1, round(span_s / (cell_scans * period_s))), 1e9),
    };
    const char *polarity = settings_text(settings, "ramp.polarity");
    if (strcmp(polarity, "negative") != 0)
        tracker->descents[tracker->descent_count++].sign = 1;
    if (strcmp(polarity, "positive") != 0)
        tracker->descents[tracker->descent_count++].sign = -1;
    return tracker;
}

void ramp_tracker_free(struct ramp_tracker *tracker)
{
    free(tracker);
}

/* By counting, which unlike sorting has no branches for noise to mispredict. */
static double median(const double values[MEDIAN_CELLS])
{
    double middle = -INFINITY;
    for (size_t i = 0; i < MEDIAN_CELLS; i++) {
        int below = 0;
        for (size_t j = 0; j < MEDIAN_CELLS; j++)
            below += values[j] < values[i];
        const double candidate = below <= MEDIAN_CELLS / 2 ? values[i] : -INFINITY;
        middle = candidate > middle ? candidate : middle;
    }
    return middle;
}

/* Second differences are blind to the ramp's slope, and their median to its steps. For white noise
 * that median is 0.6745 sqrt(6) = 1.65 standard deviations. */
static void measure_noise(struct ramp_tracker *tracker)
{
    const uint64_t newest = tracker->cell_count - 1;
    const double *codes = tracker->cell_codes;
    if (newest < 2)
        return;
    tracker->bends[newest % MEDIAN_CELLS] =
        fabs(codes[newest % MEDIAN_CELLS] - 2 * codes[(newest - 1) % MEDIAN_CELLS] +
             codes[(newest - 2) % MEDIAN_CELLS]);
    if (newest <= MEDIAN_CELLS)
        return;
    const double measured = (double)(newest - MEDIAN_CELLS);
    double noise_codes = median(tracker->bends) / 1.65;
    /* The curve of a short ramp must not pass for noise. */
    if (measured > MEDIAN_CELLS)
        noise_codes = fmin(noise_codes, 4 * tracker->noise_codes + 1);
    tracker->noise_codes +=
        (noise_codes - tracker->noise_codes) / fmin(measured, NOISE_MEMORY_CELLS);
}

static double barrier_at_code(const struct ramp_tracker *tracker, double code)
{
    return barrier_at_monitor(tracker->barrier, channel_volts(&tracker->channel, code));
}

static struct level present_level(const struct ramp_tracker *tracker)
{
    const double code = median(tracker->cell_codes);
    const double barrier_V = barrier_at_code(tracker, code);
    const uint64_t middle = tracker->cell_count - 1 - MEDIAN_CELLS / 2;
    return (struct level){
        .code = code,
        .barrier_V = barrier_V,
        .noise_V = fabs(barrier_at_code(tracker, code + tracker->noise_codes) - barrier_V),
        .end_scan = tracker->cell_end_scans[middle % MEDIAN_CELLS],
    };
}

static void start_at_top(struct descent *descent, const struct level *level)
{
    const double level_V = descent->sign * level->barrier_V;
    *descent = (struct descent){
        .sign = descent->sign,
        .top_V = level_V,
        .top_code = level->code,
        .low_V = level_V,
        .low_code = level->code,
        .reached_top_scan = level->end_scan,
        .left_top_scan = level->end_scan,
        .span_first_scan = level->end_scan,
    };
}

static double half_start_V(const struct ramp_tracker *tracker, const struct level *level)
{
    return fmax(tracker->start_fall_V / 2, 5 * level->noise_V);
}

/* Follows the low, and says whether the barrier has since turned back. */
static bool has_risen(const struct ramp_tracker *tracker, struct descent *descent,
                      const struct level *level)
{
    const double level_V = descent->sign * level->barrier_V;
    if (level_V < descent->low_V) {
        descent->low_V = level_V;
        descent->low_code = level->code;
    }
    return level_V > descent->low_V + fmax(tracker->end_rise_V, 10 * level->noise_V);
}

/* Compares means over long spans, in which even a very slow ramp stands out from the noise. */
static bool has_stalled(const struct ramp_tracker *tracker, struct descent *descent,
                        const struct level *level, double *mean_V)
{
    const double level_V = descent->sign * level->barrier_V;
    if (descent->span_cell_count == 0)
        descent->span_first_scan = level->end_scan;
    descent->span_sum_V += level_V;
    if (++descent->span_cell_count < tracker->span_cells)
        return false;

    *mean_V = descent->span_sum_V / (double)tracker->span_cells;
    double *earlier_V = &descent->span_means_V[descent->span_count % STALL_SPANS];
    const bool stalled = descent->span_count >= STALL_SPANS &&
                         *earlier_V - *mean_V < tracker->stall_fall_V &&
                         *mean_V - level_V < half_start_V(tracker, level);
    *earlier_V = *mean_V;
    descent->span_count++;
    descent->span_sum_V = 0;
    descent->span_cell_count = 0;
    return stalled;
}

/* With automatic polarity a run heads towards zero, and is not the return of a run that overshot
 * zero. */
static bool may_be_run(const struct ramp_tracker *tracker, const struct descent *descent)
{
    const struct descent *previous = &tracker->previous;
    const bool is_return = descent->sign == -previous->sign &&
                           descent->top_V < tracker->start_fall_V - previous->low_V &&
                           descent->top_V < previous->top_V / 2;
    return tracker->descent_count == 1 || (descent->top_V > tracker->start_fall_V && !is_return);
}

/* A run falls by half the starting fall, and after the shortest duration by as much again. A step,
 * a flyback and a glitch all fail the second half. */
static bool has_begun(const struct ramp_tracker *tracker, struct descent *descent,
                      const struct level *level)
{
    const double level_V = descent->sign * level->barrier_V;
    const double flat_V = tracker->stall_fall_V + 3 * level->noise_V;
    double mean_V;
    if (has_risen(tracker, descent, level) || level_V > descent->top_V + flat_V) {
        start_at_top(descent, level);
    } else if (has_stalled(tracker, descent, level, &mean_V)) {
        if (mean_V < descent->top_V - flat_V)
            descent->reached_top_scan = descent->left_top_scan = descent->span_first_scan;
        descent->top_V = descent->low_V = mean_V;
        descent->top_code = level->code;
        descent->cells_past_halfway = 0;
    }
    if (level_V >= descent->top_V - flat_V)
        descent->left_top_scan = level->end_scan;

    const double half_V = half_start_V(tracker, level);
    if (level_V > descent->top_V - half_V) {
        descent->cells_past_halfway = 0;
        return false;
    }
    if (++descent->cells_past_halfway <= MIN_DURATION_CELLS) {
        descent->halfway_V = descent->low_V;
        return false;
    }
    return level_V < descent->halfway_V - half_V && may_be_run(tracker, descent);
}

static uint64_t longest_lead_scans(const struct ramp_tracker *tracker)
{
    return (uint64_t)tracker->cell_scans * tracker->span_cells * STALL_SPANS;
}

static uint64_t scan_before_fall(const struct descent *descent, uint64_t lead_scans)
{
    return descent->left_top_scan - descent->reached_top_scan > lead_scans
               ? descent->left_top_scan - lead_scans
               : descent->reached_top_scan;
}

static void begin(struct ramp_tracker *tracker, struct descent *descent, const struct level *level)
{
    /* The slower the ramp, the longer it stayed too close to its top to be noticed. */
    const uint64_t lead_scans =
        (level->end_scan - descent->left_top_scan) / 4 + 4 * tracker->cell_scans;
    const uint64_t longest = longest_lead_scans(tracker);
    tracker->start_scan = scan_before_fall(descent, lead_scans < longest ? lead_scans : longest);
    tracker->codes_per_V =
        (descent->top_code - descent->low_code) / (descent->top_V - descent->low_V);
    tracker->falling = descent;
}

static void place_flyback_code(struct ramp_tracker *tracker)
{
    const double scan_noise_codes = tracker->noise_codes * sqrt((double)tracker->cell_scans);
    const double band_codes =
        fmax(fabs(tracker->codes_per_V) * tracker->end_rise_V / 5, 6 * scan_noise_codes + 2);
    tracker->flyback_code = tracker->falling->low_code + copysign(band_codes, tracker->codes_per_V);
}

static void start_descents(struct ramp_tracker *tracker, const struct level *level)
{
    for (size_t i = 0; i < tracker->descent_count; i++)
        start_at_top(&tracker->descents[i], level);
    tracker->following = true;
}

static enum ramp_event follow(struct ramp_tracker *tracker, const struct level *level)
{
    if (tracker->falling) {
        double mean_V;
        if (has_risen(tracker, tracker->falling, level) ||
            has_stalled(tracker, tracker->falling, level, &mean_V)) {
            tracker->previous = *tracker->falling;
            tracker->falling = NULL;
            start_descents(tracker, level);
            return RAMP_ENDED;
        }
        place_flyback_code(tracker);
        return RAMP_NO_CHANGE;
    }

    if (!tracker->following)
        start_descents(tracker, level);
    for (size_t i = 0; i < tracker->descent_count; i++)
        if (has_begun(tracker, &tracker->descents[i], level)) {
            begin(tracker, &tracker->descents[i], level);
            place_flyback_code(tracker);
            return RAMP_BEGAN;
        }
    return RAMP_NO_CHANGE;
}

size_t ramp_tracker_room(const struct ramp_tracker *tracker)
{
    return tracker->cell_scans - tracker->scan_count;
}

enum ramp_event ramp_tracker_add(struct ramp_tracker *tracker, const int32_t *codes, size_t count,
                                 uint64_t end_scan)
{
    int64_t sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += codes[i];
    tracker->code_sum += sum;
    tracker->scan_count += count;
    if (tracker->scan_count < tracker->cell_scans)
        return RAMP_MID_CELL;

    const size_t slot = tracker->cell_count++ % MEDIAN_CELLS;
    tracker->cell_codes[slot] = (double)tracker->code_sum / (double)tracker->cell_scans;
    tracker->cell_end_scans[slot] = end_scan;
    ramp_tracker_skip(tracker);
    measure_noise(tracker);
    if (tracker->cell_count < MEDIAN_CELLS)
        return RAMP_NO_CHANGE;
    const struct level level = present_level(tracker);
    return follow(tracker, &level);
}

void ramp_tracker_skip(struct ramp_tracker *tracker)
{
    tracker->code_sum = 0;
    tracker->scan_count = 0;
}

void ramp_tracker_reset(struct ramp_tracker *tracker)
{
    ramp_tracker_skip(tracker);
    tracker->falling = NULL;
    tracker->following = false;
}

bool ramp_tracker_is_descending(const struct ramp_tracker *tracker)
{
    for (size_t i = 0; tracker->following && i < tracker->descent_count; i++) {
        const struct descent *descent = &tracker->descents[i];
        if (descent->cells_past_halfway > 0 && may_be_run(tracker, descent))
            return true;
    }
    return false;
}

uint64_t ramp_tracker_start_scan(const struct ramp_tracker *tracker)
{
    if (tracker->falling)
        return tracker->start_scan;
    if (!tracker->following)
        return 0;
    uint64_t earliest = UINT64_MAX;
    for (size_t i = 0; i < tracker->descent_count; i++) {
        const uint64_t scan = scan_before_fall(&tracker->descents[i], longest_lead_scans(tracker));
        earliest = scan < earliest ? scan : earliest;
    }
    return earliest;
}

size_t ramp_tracker_count_onward(const struct ramp_tracker *tracker, const int32_t *codes,
                                 size_t count)
{
    if (!tracker->falling)
        return count;
    size_t onward = 0;
    while (onward < count && (codes[onward] - tracker->flyback_code) * tracker->codes_per_V <= 0)
        onward++;
    return onward;
}
