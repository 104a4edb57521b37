#include "daemon/analysis/run_finder.h"

#include <math.h>
#include <stdlib.h>

#include "daemon/analysis/activity.h"
#include "daemon/analysis/burst_watch.h"
#include "daemon/analysis/ramp/hum_filter.h"
#include "daemon/analysis/ramp_tracker.h"
#include "daemon/analysis/run_outlet.h"
#include "proto/memory.h"

static const double HISTORY_s = 3, BURST_LEAD_IN_s = 0.5;

enum {
    MOST_SURVEY_PHOTONS = 1 << 22
};

/* In the order of the words of run.start. */
enum run_start {
    START_AUTO,
    START_RAMP,
    START_TRIGGER,
};

/* A burst of counts that no run is known to cover. */
struct burst {
    bool is_waiting;
    uint64_t scan, lead_in_scan;
};

struct run_finder {
    struct acquisition acquisition;
    struct barrier *barrier;
    bool is_one_run, by_trigger;
    uint64_t timed_scans; /* The length of every run, or 0 if the ramp decides. */
    uint64_t max_scans;

    struct hum_filter *hum;
    bool is_surveying; /* Blocks wait in `unsurveyed` until their hum is known. */
    struct block_buffer unsurveyed;
    uint64_t received_scan; /* The scan after the last that came in. */

    struct ramp_tracker *tracker;
    struct activity activity;
    uint64_t cell_counts;
    struct burst_watch *watch;
    struct burst burst;

    struct run_outlet outlet;
    bool in_run;         /* Of a ramp or a trigger. A burst's run is open in the outlet alone. */
    uint64_t limit_scan; /* Where that run ends at the latest. */
    uint64_t next_scan;  /* The scan after the last that was looked at. */
    bool cell_turned_back;
};

static uint64_t scans_in(const struct run_finder *finder, double duration_s)
{
    return (uint64_t)fmin(ceil(duration_s / finder->acquisition.scan_period_s - 1e-6), 0x1p62);
}

static uint64_t earlier(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static uint64_t later(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

static uint64_t back_from(uint64_t scan, uint64_t scans)
{
    return scan - earlier(scan, scans);
}

static struct barrier *checked_barrier(const struct settings *settings, struct error *error)
{
    struct barrier *barrier = barrier_new(settings, error);
    if (barrier && barrier_programmed_duration_s(barrier) > 0 &&
        settings_word(settings, "run.start") == START_RAMP) {
        error_set(error, "a programmed barrier is timed from the trigger; use trigger or auto");
        settings_blame(settings, "run.start", error);
        barrier_free(barrier);
        return NULL;
    }
    return barrier;
}

bool run_finder_check_settings(const struct settings *settings, struct error *error)
{
    struct barrier *barrier = checked_barrier(settings, error);
    if (!barrier)
        return false;
    barrier_free(barrier);
    return true;
}

struct run_finder *run_finder_new(const struct settings *settings,
                                  const struct acquisition *acquisition, bool is_one_run,
                                  struct run_sink sink, struct error *error)
{
    struct barrier *barrier = checked_barrier(settings, error);
    if (!barrier)
        return NULL;
    const double programmed_s = barrier_programmed_duration_s(barrier);
    const double lag_s = programmed_s > 0 ? barrier_lag_s(barrier) : 0;
    const double chosen_s = settings_number(settings, "run.duration");

    struct run_finder *finder = memory_new(1, sizeof *finder);
    *finder = (struct run_finder){
        .acquisition = *acquisition,
        .barrier = barrier,
        .is_one_run = is_one_run,
        .outlet = {sink, *acquisition},
    };
    if (is_one_run)
        return finder;

    finder->by_trigger = programmed_s > 0 || settings_word(settings, "run.start") == START_TRIGGER;
    finder->hum = hum_filter_new(acquisition->scan_period_s);
    finder->tracker = ramp_tracker_new(settings, acquisition, barrier);
    finder->activity = activity_from_settings(settings, acquisition);
    finder->watch = burst_watch_new(settings_number(settings, "run.burst_counts"),
                                    (double)ramp_tracker_cell_scans(finder->tracker) *
                                        acquisition->scan_period_s);
    finder->max_scans = scans_in(finder, settings_number(settings, "run.max_duration"));
    if (finder->by_trigger)
        finder->timed_scans = scans_in(finder, isnan(chosen_s) ? programmed_s + lag_s : chosen_s);
    return finder;
}

/* It becomes ramp.polarity, which is about the well's depth and not the electrode. */
static const char *polarity_of(const struct run_finder *finder, struct ramp_move move)
{
    if (barrier_is_ramp(finder->barrier))
        return NULL;
    return move.sign > 0 ? "positive" : move.sign < 0 ? "negative" : NULL;
}

static bool has_hum(const struct run_finder *finder)
{
    return hum_filter_hum(finder->hum)->tone_count > 0;
}

/* The analysis takes an analog baseline, and the hum, from the rest before a move. */
static uint64_t lead_in_scan(const struct run_finder *finder, struct ramp_move move)
{
    const uint64_t scans =
        later(DETECTOR_LEAD_IN_SCANS, has_hum(finder) ? hum_filter_survey_scans(finder->hum) : 0);
    return later(move.rest_scan, back_from(move.start_scan, scans));
}

/* Gives up the held scans before `scan`: to a run of its own if they belong to a burst. */
static void release_before(struct run_finder *finder, uint64_t scan)
{
    struct run_outlet *outlet = &finder->outlet;
    if (finder->burst.is_waiting && !outlet->is_open) {
        const struct ramp_move move = ramp_tracker_burst_move(finder->tracker);
        run_outlet_release(outlet, earlier(scan, move.sign ? lead_in_scan(finder, move)
                                                           : finder->burst.lead_in_scan));
        if (run_outlet_first_held(outlet) < scan)
            run_outlet_begin(outlet, (struct run_opening){true, polarity_of(finder, move)});
    }
    run_outlet_release(outlet, scan);
}

/* Ends the run of a burst, if one is waiting, at `scan`. */
static void store_burst(struct run_finder *finder, uint64_t scan)
{
    release_before(finder, scan);
    if (finder->outlet.is_open)
        run_outlet_end(&finder->outlet, RUN_COMPLETE);
    finder->burst.is_waiting = false;
}

static bool is_timed(const struct run_finder *finder)
{
    return finder->timed_scans > 0 && finder->timed_scans <= finder->max_scans;
}

/* A run that is open already is that of a burst too large to hold, and goes on as this one. */
static void begin_run(struct run_finder *finder, const char *polarity)
{
    const uint64_t first_scan = earlier(run_outlet_first_held(&finder->outlet), finder->next_scan);
    finder->in_run = true;
    finder->limit_scan = first_scan + (is_timed(finder) ? finder->timed_scans : finder->max_scans);
    if (!finder->outlet.is_open)
        run_outlet_begin(&finder->outlet, (struct run_opening){.polarity = polarity});
}

static void begin_ramp_run(struct run_finder *finder)
{
    const struct ramp_move move = ramp_tracker_run_move(finder->tracker);
    if (finder->burst.is_waiting && finder->burst.scan < move.start_scan)
        store_burst(finder, move.start_scan);
    if (!finder->outlet.is_open)
        run_outlet_release(&finder->outlet, lead_in_scan(finder, move));
    begin_run(finder, polarity_of(finder, move));
    /* A quick dump may be on its way back already. */
    run_outlet_release(&finder->outlet, run_outlet_past_extreme(&finder->outlet, move.code_sign));
}

/* What is held stays out of the run, and so does a burst in it. `cut_scan` is where the run would
 * end were nothing held. */
static void end_run(struct run_finder *finder, uint64_t cut_scan, enum run_ending ending)
{
    cut_scan = earlier(cut_scan, run_outlet_first_held(&finder->outlet));
    if (ending == RUN_COMPLETE && cut_scan > finder->outlet.given_scan)
        ending = RUN_ENDED_IN_GAP;
    run_outlet_end(&finder->outlet, ending);
    finder->in_run = finder->cell_turned_back = false;
    finder->burst.is_waiting &= finder->burst.scan >= cut_scan;
    if (!finder->burst.is_waiting)
        burst_watch_restart(finder->watch);
}

static void end_run_at_limit(struct run_finder *finder)
{
    end_run(finder, finder->limit_scan, is_timed(finder) ? RUN_COMPLETE : RUN_TOO_LONG);
    ramp_tracker_reset(finder->tracker);
}

static void watch_counts(struct run_finder *finder)
{
    const uint64_t cell_scans = ramp_tracker_cell_scans(finder->tracker);
    const uint64_t rise_scans = cell_scans * burst_watch_add(finder->watch, finder->cell_counts);
    finder->cell_counts = 0;
    const bool is_earlier_held =
        finder->burst.is_waiting && finder->burst.scan >= run_outlet_first_held(&finder->outlet);
    if (rise_scans == 0 || is_earlier_held)
        return;
    const uint64_t scan = finder->next_scan - cell_scans;
    const uint64_t lead_in_scans = later(3 * rise_scans, scans_in(finder, BURST_LEAD_IN_s));
    finder->burst = (struct burst){true, scan, back_from(scan, lead_in_scans)};
    ramp_tracker_note_burst(finder->tracker, scan);
}

/* Between runs: stores a burst that is over, and keeps the history within bounds. */
static void tend_history(struct run_finder *finder)
{
    if (!finder->burst.is_waiting) {
        const uint64_t move_scan = back_from(ramp_tracker_earliest_scan(finder->tracker),
                                             hum_filter_survey_scans(finder->hum));
        run_outlet_age(&finder->outlet, earlier(move_scan, back_from(finder->next_scan,
                                                                     scans_in(finder, HISTORY_s))));
    } else if (!burst_watch_is_loud(finder->watch) ||
               ramp_tracker_burst_move(finder->tracker).is_over) {
        store_burst(finder, finder->next_scan);
        burst_watch_restart(finder->watch);
    }
    const uint64_t verdict_scan =
        finder->burst.scan + RAMP_VERDICT_CELLS * ramp_tracker_cell_scans(finder->tracker);
    if (finder->burst.is_waiting && finder->next_scan < verdict_scan)
        return;
    while (run_outlet_is_full(&finder->outlet))
        release_before(finder, run_outlet_next_cut(&finder->outlet));
}

static void complete_cell(struct run_finder *finder, enum ramp_event event)
{
    run_outlet_allow_cut(&finder->outlet);
    watch_counts(finder);
    if (finder->in_run && event == RAMP_ENDED)
        end_run(finder, finder->next_scan, RUN_COMPLETE);
    else if (finder->in_run && (!finder->cell_turned_back || run_outlet_is_full(&finder->outlet)))
        run_outlet_release(&finder->outlet, UINT64_MAX);
    else if (!finder->in_run && !finder->by_trigger && event == RAMP_BEGAN)
        begin_ramp_run(finder);
    else if (!finder->in_run)
        tend_history(finder);
    finder->cell_turned_back = false;
}

/* Takes scans from next_scan to the end of the cell, or to `end_scan` if that comes first. In a run
 * those that may be its flyback are held, and between runs all are. */
static void follow_cell(struct run_finder *finder, const struct block *block, uint64_t end_scan)
{
    const uint64_t first_scan = finder->next_scan;
    finder->next_scan = earlier(end_scan, first_scan + ramp_tracker_room(finder->tracker));
    const struct block part =
        block_slice(block, &finder->acquisition, first_scan, finder->next_scan);
    const int32_t *codes =
        hum_filter_clean(finder->hum, first_scan, part.ramp_codes, part.scan_count);
    finder->cell_counts += activity_count(&finder->activity, &part, !finder->burst.is_waiting);

    size_t onward = 0;
    if (finder->in_run) {
        onward = ramp_tracker_count_onward(finder->tracker, codes, part.scan_count);
        finder->cell_turned_back |= onward < part.scan_count;
        if (run_outlet_is_holding(&finder->outlet))
            onward = 0;
    }
    run_outlet_give(&finder->outlet, block, first_scan, first_scan + onward);
    run_outlet_hold(&finder->outlet, block, first_scan + onward, finder->next_scan);

    const enum ramp_event event =
        ramp_tracker_add(finder->tracker, codes, part.scan_count, finder->next_scan);
    if (event != RAMP_MID_CELL)
        complete_cell(finder, event);
}

static void obey_trigger(struct run_finder *finder, uint64_t scan)
{
    if (finder->in_run)
        end_run(finder, scan, is_timed(finder) ? RUN_CUT_SHORT : RUN_COMPLETE);
    store_burst(finder, scan);
    burst_watch_restart(finder->watch);
    ramp_tracker_reset(finder->tracker);
    begin_run(finder, NULL);
}

static void cut_block(struct run_finder *finder, const struct block *block)
{
    if (block->first_scan != finder->next_scan)
        ramp_tracker_skip(finder->tracker);
    finder->next_scan = block->first_scan;
    if (finder->in_run && finder->next_scan >= finder->limit_scan)
        end_run_at_limit(finder);
    if (finder->by_trigger && block->triggered)
        obey_trigger(finder, block->first_scan);

    while (finder->next_scan < block_end_scan(block)) {
        const uint64_t end_scan =
            earlier(block_end_scan(block), finder->in_run ? finder->limit_scan : UINT64_MAX);
        if (finder->in_run && finder->timed_scans > 0) {
            run_outlet_give(&finder->outlet, block, finder->next_scan, end_scan);
            finder->next_scan = end_scan;
        } else {
            follow_cell(finder, block, end_scan);
        }
        if (finder->in_run && finder->next_scan >= finder->limit_scan)
            end_run_at_limit(finder);
    }
    run_outlet_flush(&finder->outlet);
}

static void end_survey(struct run_finder *finder)
{
    const struct block *waiting = &finder->unsurveyed.block;
    finder->is_surveying = false;
    if (waiting->scan_count == 0)
        return;
    hum_filter_survey(finder->hum, waiting->first_scan, waiting->ramp_codes, waiting->scan_count);
    hum_filter_end_survey(finder->hum);
    cut_block(finder, waiting);
    block_buffer_free(&finder->unsurveyed);
}

/* Takes as much of the block as the survey needs and can hold, and returns where that ends. */
static uint64_t survey(struct run_finder *finder, const struct block *block)
{
    const struct block *waiting = &finder->unsurveyed.block;
    uint64_t end_scan =
        block->first_scan + hum_filter_survey_scans(finder->hum) - waiting->scan_count;
    const size_t photon_room = back_from(MOST_SURVEY_PHOTONS, waiting->photon_count);
    if (block->photon_count > photon_room) {
        const double full_s =
            (double)block->photon_ticks[photon_room] * finder->acquisition.tick_period_s;
        end_scan = earlier(end_scan, later(block->first_scan, scans_in(finder, full_s)));
    }
    const struct block part = block_slice(block, &finder->acquisition, block->first_scan,
                                          earlier(end_scan, block_end_scan(block)));
    if (part.scan_count > 0)
        block_buffer_append(&finder->unsurveyed, &part);
    if (end_scan <= block_end_scan(block))
        end_survey(finder);
    return block_end_scan(&part);
}

void run_finder_add(struct run_finder *finder, const struct block *block)
{
    if (finder->is_one_run) {
        if (!finder->in_run)
            begin_run(finder, NULL);
        run_outlet_give(&finder->outlet, block, block->first_scan, block_end_scan(block));
        run_outlet_flush(&finder->outlet);
        return;
    }

    if (!block_buffer_accepts(&finder->unsurveyed, block))
        end_survey(finder);
    /* The hum's phase is unknown at first and after a gap, and a trigger needs no telling. */
    const bool is_after_gap = block->first_scan != finder->received_scan;
    if (finder->received_scan == 0 || (is_after_gap && has_hum(finder)))
        finder->is_surveying = finder->timed_scans == 0;
    finder->received_scan = block_end_scan(block);

    const uint64_t first_scan = finder->is_surveying ? survey(finder, block) : block->first_scan;
    if (first_scan == block_end_scan(block))
        return;
    const struct block rest =
        block_slice(block, &finder->acquisition, first_scan, block_end_scan(block));
    cut_block(finder, &rest);
}

bool run_finder_is_busy(const struct run_finder *finder)
{
    if (finder->is_one_run)
        return finder->in_run;
    return finder->in_run || finder->burst.is_waiting || finder->is_surveying ||
           (!finder->by_trigger && ramp_tracker_is_descending(finder->tracker));
}

static void end_search(struct run_finder *finder)
{
    end_survey(finder);
    if (finder->in_run) {
        const bool complete = run_outlet_is_holding(&finder->outlet);
        end_run(finder, finder->outlet.given_scan, complete ? RUN_COMPLETE : RUN_CUT_SHORT);
    }
    store_burst(finder, UINT64_MAX);
    burst_watch_free(finder->watch);
    ramp_tracker_free(finder->tracker);
    hum_filter_free(finder->hum);
}

void run_finder_close(struct run_finder *finder)
{
    if (!finder->is_one_run)
        end_search(finder);
    else if (finder->in_run)
        run_outlet_end(&finder->outlet, RUN_COMPLETE);
    run_outlet_free(&finder->outlet);
    barrier_free(finder->barrier);
    free(finder);
}
