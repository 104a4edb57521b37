#include "daemon/analysis/ramp_tracker.h"

#include <math.h>
#include <stdlib.h>

#include "daemon/analysis/descent.h"
#include "proto/memory.h"

/* A barrier is raised from zero more quickly than this, as a rule, and a dump takes longer. */
static const double SLOW_MOVE_s = 0.02;

/* The voltages that the runs so far have covered, times their sign; that is 0 before the first. */
struct habit {
    double sign, top_V, low_V;
    bool had_counts; /* In the last of them. */
};

struct ramp_tracker {
    struct descent_limits limits;
    double stated_sign; /* The barrier's polarity; 0 for auto. */
    uint64_t slow_scans;
    struct ramp_level ramp;

    struct descent descents[2];
    bool following;          /* Whether the descents have a top yet. */
    struct descent *falling; /* The one that became a run, or NULL. */
    struct habit habit;
    struct ramp_move run_move, burst_move;
    uint64_t burst_scan; /* Of a burst that no move has claimed, or 0. */

    double codes_per_V; /* Near the run's top; its sign is the direction of a flyback. */
    double flyback_code;
};

struct ramp_tracker *ramp_tracker_new(const struct settings *settings,
                                      const struct acquisition *acquisition,
                                      const struct barrier *barrier)
{
    const struct descent_limits limits =
        descent_limits_from_settings(settings, acquisition->scan_period_s);
    const enum tpar_polarity polarity = barrier_polarity(barrier);
    struct ramp_tracker *tracker = memory_new(1, sizeof *tracker);
    *tracker = (struct ramp_tracker){
        .limits = limits,
        .stated_sign = (polarity == TPAR_POLARITY_POSITIVE) - (polarity == TPAR_POLARITY_NEGATIVE),
        .slow_scans = (uint64_t)(SLOW_MOVE_s / acquisition->scan_period_s),
        .ramp = {barrier, acquisition->ramp, limits.cell_scans},
        .descents = {{&tracker->limits, 1}, {&tracker->limits, -1}},
    };
    return tracker;
}

void ramp_tracker_free(struct ramp_tracker *tracker)
{
    free(tracker);
}

/* Whether the move starts among the voltages of earlier runs, and has room to go on within them. */
static bool starts_within_habit(const struct ramp_tracker *tracker, const struct descent *descent)
{
    const struct habit *habit = &tracker->habit;
    const double margin_V = fmin(tracker->limits.start_fall_V, (habit->top_V - habit->low_V) / 2);
    const double start_V = descent->sign * habit->sign * descent->top_V;
    const double shift_V = descent->sign * habit->sign * margin_V;
    return habit->sign != 0 && start_V > habit->low_V + shift_V && start_V < habit->top_V + shift_V;
}

/* Without counts to go by: the way that runs went before, or else towards zero. Before any run, a
 * slow move away from zero will do too. */
static bool looks_like_run(const struct ramp_tracker *tracker, const struct descent *descent)
{
    const double zero_V = tracker->limits.start_fall_V;
    if (starts_within_habit(tracker, descent))
        return descent->sign == tracker->habit.sign;
    return descent->top_V > zero_V ||
           (tracker->habit.sign == 0 && descent->top_V > -zero_V &&
            descent->last_stride_scan - descent->first_stride_scan > tracker->slow_scans);
}

static bool may_be_run(const struct ramp_tracker *tracker, const struct descent *descent)
{
    if (tracker->stated_sign != 0)
        return descent->sign == tracker->stated_sign;
    /* Counts on the way back from a dump are not another dump. */
    const bool follows_dump = tracker->habit.had_counts && starts_within_habit(tracker, descent);
    return looks_like_run(tracker, descent) || (descent->has_counts && !follows_dump);
}

/* An empty run in the other direction does not outweigh a dump. */
static void learn_habit(struct habit *habit, const struct descent *run)
{
    if (run->sign == habit->sign)
        *habit = (struct habit){run->sign, fmax(habit->top_V, run->top_V),
                                fmin(habit->low_V, run->low_V), run->has_counts};
    else if (run->has_counts || !habit->had_counts)
        *habit = (struct habit){run->sign, run->top_V, run->low_V, run->has_counts};
}

static struct ramp_move move_of(const struct descent *descent, const struct level *level)
{
    return (struct ramp_move){descent->sign, descent->low_code > descent->top_code ? 1 : -1,
                              descent->reached_top_scan, descent_start_scan(descent, level)};
}

/* Gives a burst to the move that it came with, once the level has caught up with it. */
static void place_burst(struct ramp_tracker *tracker, const struct level *level)
{
    if (tracker->burst_scan == 0 || level->end_scan <= tracker->burst_scan)
        return;
    struct descent *claimant = NULL;
    for (struct descent *each = tracker->descents; each < tracker->descents + 2; each++)
        if (descent_was_moving(each, tracker->burst_scan) &&
            (!claimant || each->last_stride_scan > claimant->last_stride_scan))
            claimant = each;
    if (!claimant)
        return;
    claimant->has_counts = true;
    tracker->burst_move = move_of(claimant, level);
    tracker->burst_scan = 0;
}

static void place_flyback_code(struct ramp_tracker *tracker)
{
    const double scan_noise_codes =
        tracker->ramp.noise_codes * sqrt((double)tracker->limits.cell_scans);
    const double band_codes =
        fmax(fabs(tracker->codes_per_V) * tracker->limits.end_rise_V / 5, 6 * scan_noise_codes + 2);
    tracker->flyback_code = tracker->falling->low_code + copysign(band_codes, tracker->codes_per_V);
}

static enum ramp_event look_for_run(struct ramp_tracker *tracker, const struct level *level)
{
    for (struct descent *each = tracker->descents; each < tracker->descents + 2; each++)
        if (descent_is_ramp(each, level) && may_be_run(tracker, each)) {
            tracker->falling = each;
            tracker->run_move = move_of(each, level);
            tracker->codes_per_V = (each->top_code - each->low_code) / (each->top_V - each->low_V);
            return RAMP_BEGAN;
        }
    return RAMP_NO_CHANGE;
}

static enum ramp_event follow(struct ramp_tracker *tracker, const struct level *level)
{
    enum ramp_event event = RAMP_NO_CHANGE;
    for (struct descent *each = tracker->descents; each < tracker->descents + 2; each++) {
        if (!tracker->following) {
            descent_restart(each, level);
        } else if (each != tracker->falling) {
            descent_follow(each, level);
        } else if (descent_follow_run(each, level)) {
            learn_habit(&tracker->habit, each);
            descent_restart(each, level);
            tracker->falling = NULL;
            event = RAMP_ENDED;
        }
        tracker->burst_move.is_over |= each->sign == tracker->burst_move.sign && !each->has_counts;
    }
    tracker->following = true;
    place_burst(tracker, level);
    if (event == RAMP_NO_CHANGE && !tracker->falling)
        event = look_for_run(tracker, level);
    if (tracker->falling)
        place_flyback_code(tracker);
    return event;
}

size_t ramp_tracker_cell_scans(const struct ramp_tracker *tracker)
{
    return tracker->limits.cell_scans;
}

size_t ramp_tracker_room(const struct ramp_tracker *tracker)
{
    return ramp_level_room(&tracker->ramp);
}

enum ramp_event ramp_tracker_add(struct ramp_tracker *tracker, const int32_t *codes, size_t count,
                                 uint64_t end_scan)
{
    struct level level;
    if (!ramp_level_add(&tracker->ramp, codes, count, end_scan))
        return RAMP_MID_CELL;
    /* A dump and its return can be as brief as a glitch. */
    const uint64_t trusted_scan = tracker->falling ? 0 : tracker->burst_scan;
    return ramp_level_read(&tracker->ramp, trusted_scan, &level) ? follow(tracker, &level)
                                                                 : RAMP_NO_CHANGE;
}

void ramp_tracker_note_burst(struct ramp_tracker *tracker, uint64_t scan)
{
    tracker->burst_scan = scan;
    tracker->burst_move = (struct ramp_move){0};
}

void ramp_tracker_skip(struct ramp_tracker *tracker)
{
    ramp_level_skip(&tracker->ramp);
}

void ramp_tracker_reset(struct ramp_tracker *tracker)
{
    ramp_tracker_skip(tracker);
    tracker->falling = NULL;
    tracker->following = false;
    tracker->burst_scan = 0;
}

bool ramp_tracker_is_descending(const struct ramp_tracker *tracker)
{
    for (const struct descent *each = tracker->descents; each < tracker->descents + 2; each++)
        if (tracker->following && each->cells_past_halfway > 0 && may_be_run(tracker, each))
            return true;
    return false;
}

struct ramp_move ramp_tracker_run_move(const struct ramp_tracker *tracker)
{
    return tracker->run_move;
}

struct ramp_move ramp_tracker_burst_move(const struct ramp_tracker *tracker)
{
    return tracker->burst_move;
}

uint64_t ramp_tracker_earliest_scan(const struct ramp_tracker *tracker)
{
    if (!tracker->following)
        return 0;
    const uint64_t first = descent_earliest_scan(&tracker->descents[0]);
    const uint64_t second = descent_earliest_scan(&tracker->descents[1]);
    return first < second ? first : second;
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
