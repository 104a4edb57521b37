#include "daemon/analysis/descent.h"

#include <math.h>

/* What "auto" stands for. */
static const double START_FALL_V = 0.05, END_RISE_V = 0.05;
static const double MIN_DURATION_s = 2e-3, STALL_TIME_s = 0.5, SHORTEST_PAUSE_s = 0.05;

enum {
    PACES_PER_PAUSE = 4,
    PAUSE_SLOWDOWN = 100,
};

static bool is_stated(const struct settings *settings, const char *key)
{
    return !isnan(settings_number(settings, key));
}

static double stated_or(const struct settings *settings, const char *key, double automatic)
{
    return is_stated(settings, key) ? settings_number(settings, key) : automatic;
}

struct descent_limits descent_limits_from_settings(const struct settings *settings,
                                                   double scan_period_s)
{
    const double cell_s =
        stated_or(settings, "run.min_duration", MIN_DURATION_s) / MIN_DURATION_CELLS;
    const double span_s = stated_or(settings, "run.stall_time", STALL_TIME_s) / STALL_SPANS;
    const double cell_scans = fmin(fmax(1, round(cell_s / scan_period_s)), 1e9);
    const double pause_s = is_stated(settings, "run.stall_time") ? 0 : SHORTEST_PAUSE_s;
    return (struct descent_limits){
        .start_fall_V = stated_or(settings, "run.start_fall", START_FALL_V),
        .end_rise_V = stated_or(settings, "run.end_rise", END_RISE_V),
        .stall_fall_V = settings_number(settings, "run.stall_fall"),
        .is_fall_stated = is_stated(settings, "run.start_fall"),
        .is_duration_stated = is_stated(settings, "run.min_duration"),
        .is_rise_stated = is_stated(settings, "run.end_rise"),
        .cell_scans = (size_t)cell_scans,
        .span_cells = (size_t)fmin(fmax(1, round(span_s / (cell_scans * scan_period_s))), 1e9),
        .pause_scans = (uint64_t)ceil(pause_s / scan_period_s),
    };
}

static double height_V(const struct descent *descent, const struct level *level)
{
    return descent->sign * level->barrier_V;
}

static double flat_V(const struct descent *descent, const struct level *level)
{
    return descent->limits->stall_fall_V + 3 * level->noise_V;
}

static double half_start_V(const struct descent *descent, const struct level *level)
{
    return fmax(descent->limits->start_fall_V / 2, 5 * level->noise_V);
}

static uint64_t min_duration_scans(const struct descent *descent)
{
    return (uint64_t)MIN_DURATION_CELLS * descent->limits->cell_scans;
}

static void forget_move(struct descent *descent)
{
    descent->low_V = descent->stride_V = descent->top_V;
    descent->first_stride_scan = descent->last_stride_scan = descent->pace_scans = 0;
    descent->cells_past_halfway = 0;
    descent->has_counts = false;
}

void descent_restart(struct descent *descent, const struct level *level)
{
    *descent = (struct descent){
        .limits = descent->limits,
        .sign = descent->sign,
        .top_V = height_V(descent, level),
        .top_code = level->code,
        .low_code = level->code,
        .reached_top_scan = level->end_scan,
        .left_top_scan = level->end_scan,
        .span_first_scan = level->end_scan,
    };
    forget_move(descent);
}

/* A barrier can come to rest just short of a stride, and noise must not then complete it. */
static double next_stride_V(const struct descent *descent, const struct level *level)
{
    const struct rest *rest = &descent->rest;
    const bool has_rested =
        rest->cells * (double)descent->limits->cell_scans > (double)descent->pace_scans;
    const double settled_V = has_rested ? fmin(rest->sum_V / rest->cells, 0) : 0;
    return descent->stride_V + settled_V - 2 * flat_V(descent, level);
}

static void note_fall(struct descent *descent, const struct level *level)
{
    const double level_V = height_V(descent, level);
    if (level_V < descent->low_V) {
        descent->low_V = level_V;
        descent->low_code = level->code;
    }
    if (level_V >= next_stride_V(descent, level))
        return;
    if (descent->first_stride_scan == 0)
        descent->first_stride_scan = descent->last_stride_scan = level->end_scan;
    /* A long wait is forgotten once the barrier has moved briskly for as long. */
    const uint64_t wait = level->end_scan - descent->last_stride_scan;
    descent->pace_scans = descent->pace_scans > 2 * wait ? descent->pace_scans - wait : wait;
    descent->last_stride_scan = level->end_scan;
    descent->stride_V = level_V;
    descent->rest = (struct rest){0};
}

/* A small dump's return is as small. */
static bool has_risen(const struct descent *descent, const struct level *level)
{
    double rise_V = descent->limits->end_rise_V;
    const double fall_V = descent->top_V - descent->low_V;
    if (descent->has_counts && !descent->limits->is_rise_stated && fall_V < 2 * rise_V)
        rise_V = fall_V / 2 + flat_V(descent, level);
    return height_V(descent, level) > descent->low_V + fmax(rise_V, 10 * level->noise_V);
}

/* Compares means over long spans, in which even a very slow ramp stands out from the noise. */
static bool has_stalled(struct descent *descent, const struct level *level, double *mean_V)
{
    const struct descent_limits *limits = descent->limits;
    const double level_V = height_V(descent, level);
    if (descent->span_cell_count == 0)
        descent->span_first_scan = level->end_scan;
    descent->span_sum_V += level_V;
    if (++descent->span_cell_count < limits->span_cells)
        return false;

    *mean_V = descent->span_sum_V / (double)limits->span_cells;
    double *earlier_V = &descent->span_means_V[descent->span_count % STALL_SPANS];
    const bool stalled = descent->span_count >= STALL_SPANS &&
                         *earlier_V - *mean_V < limits->stall_fall_V &&
                         *mean_V - level_V < 2 * flat_V(descent, level);
    *earlier_V = *mean_V;
    descent->span_count++;
    descent->span_sum_V = 0;
    descent->span_cell_count = 0;
    return stalled;
}

/* Whether a barrier that makes no stride has really stopped, and is not creeping on in the noise.
 * It may take a pace to come to rest. */
static bool is_at_rest(struct descent *descent, const struct level *level)
{
    const struct descent_limits *limits = descent->limits;
    struct rest *rest = &descent->rest;
    if (level->end_scan - descent->last_stride_scan <= descent->pace_scans)
        return false;
    const double rise_V = height_V(descent, level) - descent->stride_V;
    rest->sum_V += rise_V;
    rest->moment_V += rest->cells++ * rise_V;
    const double n = rest->cells, spread = n * (n * n - 1) / 12;
    if (spread == 0)
        return false;

    /* All in volts a cell. */
    const double fall = ((n - 1) / 2 * rest->sum_V - rest->moment_V) / spread;
    const double stalled = limits->stall_fall_V / (double)(STALL_SPANS * limits->span_cells);
    const double earlier =
        2 * flat_V(descent, level) * (double)limits->cell_scans / (double)descent->pace_scans;
    return fall + 4 * level->noise_V / sqrt(spread) < fmax(stalled, earlier / PAUSE_SLOWDOWN);
}

/* A wait that is long for this ramp. A lone step has shown no pace, and may be the first of many.
 */
static bool has_paused(struct descent *descent, const struct level *level)
{
    const uint64_t wait = level->end_scan - descent->last_stride_scan;
    return descent->pace_scans > 0 && is_at_rest(descent, level) &&
           descent->limits->pause_scans > 0 && wait > descent->limits->pause_scans &&
           wait > PACES_PER_PAUSE * descent->pace_scans &&
           descent->last_stride_scan - descent->first_stride_scan >= min_duration_scans(descent);
}

static void follow_top(struct descent *descent, const struct level *level)
{
    const double level_V = height_V(descent, level), band_V = flat_V(descent, level);
    double mean_V;
    if (has_risen(descent, level) || level_V > descent->top_V + band_V) {
        descent_restart(descent, level);
    } else if (has_stalled(descent, level, &mean_V)) {
        if (mean_V < descent->top_V - band_V)
            descent->reached_top_scan = descent->left_top_scan = descent->span_first_scan;
        descent->top_V = mean_V;
        descent->top_code = level->code;
        forget_move(descent);
    }
    if (level_V < descent->top_V - band_V)
        return;
    descent->left_top_scan = level->end_scan;
    /* Back from a dip, which must stay out of the next run. */
    if (descent->low_V < descent->top_V - 4 * band_V) {
        descent->reached_top_scan = level->end_scan;
        forget_move(descent);
    }
}

void descent_follow(struct descent *descent, const struct level *level)
{
    note_fall(descent, level);
    follow_top(descent, level);
    if (height_V(descent, level) > descent->top_V - half_start_V(descent, level))
        descent->cells_past_halfway = 0;
    else if (++descent->cells_past_halfway <= MIN_DURATION_CELLS)
        descent->halfway_V = descent->low_V;
}

bool descent_follow_run(struct descent *descent, const struct level *level)
{
    double mean_V;
    note_fall(descent, level);
    return has_risen(descent, level) || has_paused(descent, level) ||
           has_stalled(descent, level, &mean_V);
}

/* A ramp falls by half the starting fall, and after the shortest duration by as much again. A step,
 * a flyback and a glitch all fail the second half. */
bool descent_is_ramp(const struct descent *descent, const struct level *level)
{
    const struct descent_limits *limits = descent->limits;
    const double level_V = height_V(descent, level);
    if (descent->cells_past_halfway > MIN_DURATION_CELLS &&
        level_V < descent->halfway_V - half_start_V(descent, level))
        return true;
    return descent->has_counts &&
           (!limits->is_fall_stated || descent->top_V - level_V >= limits->start_fall_V) &&
           (!limits->is_duration_stated ||
            descent->last_stride_scan - descent->first_stride_scan >= min_duration_scans(descent));
}

bool descent_was_moving(const struct descent *descent, uint64_t scan)
{
    const uint64_t slack_scans = min_duration_scans(descent) + descent->pace_scans;
    return descent->last_stride_scan > descent->left_top_scan &&
           descent->left_top_scan <= scan + slack_scans &&
           descent->last_stride_scan + slack_scans >= scan;
}

static uint64_t longest_lead_scans(const struct descent *descent)
{
    return (uint64_t)descent->limits->cell_scans * descent->limits->span_cells * STALL_SPANS;
}

static uint64_t scan_before_fall(const struct descent *descent, uint64_t lead_scans)
{
    return descent->left_top_scan - descent->reached_top_scan > lead_scans
               ? descent->left_top_scan - lead_scans
               : descent->reached_top_scan;
}

uint64_t descent_start_scan(const struct descent *descent, const struct level *level)
{
    /* The slower the ramp, the longer it stayed too close to its top to be noticed. */
    const uint64_t lead_scans =
        (level->end_scan - descent->left_top_scan) / 4 + 4 * descent->limits->cell_scans;
    const uint64_t longest = longest_lead_scans(descent);
    return scan_before_fall(descent, lead_scans < longest ? lead_scans : longest);
}

uint64_t descent_earliest_scan(const struct descent *descent)
{
    return scan_before_fall(descent, longest_lead_scans(descent));
}
