#include "daemon/analysis/run_finder.h"

#include <math.h>
#include <stdlib.h>

#include "daemon/analysis/block_queue.h"
#include "daemon/analysis/ramp_tracker.h"
#include "proto/memory.h"

enum {
    MAX_HELD_BYTES = 12 << 20,
    CELLS_PER_BUFFER = 64, /* Held scans are let go a buffer at a time. */
};

enum run_start {
    START_AUTO,
    START_RAMP,
    START_TRIGGER,
};

const struct setting run_settings[] = {
    {"run.start", SETTING_CHOICE, "auto",
     "What starts a run; auto is the trigger for a programmed barrier, and otherwise the ramp.",
     .words = WORDS("auto", "ramp", "trigger")},
    {"run.start_fall", SETTING_NUMBER, "50mV",
     "A run starts when the barrier has fallen this far. Noise raises it.", DIMENSION_VOLTAGE, 1e-6,
     1e4},
    {"run.min_duration", SETTING_NUMBER, "2ms",
     "A fall that is over sooner is a step or a glitch, not a run.", DIMENSION_TIME, 1e-6, 10},
    {"run.end_rise", SETTING_NUMBER, "50mV",
     "A run ends when the barrier has risen this far from its low. Noise raises it.",
     DIMENSION_VOLTAGE, 1e-6, 1e4},
    {"run.stall_fall", SETTING_NUMBER, "1mV",
     "A run also ends when the barrier falls less than this in stall_time.", DIMENSION_VOLTAGE,
     1e-9, 1e4},
    {"run.stall_time", SETTING_NUMBER, "0.5s",
     "See stall_fall. It must be longer than the steps of a stepped ramp.", DIMENSION_TIME, 1e-4,
     1e3},
    {"run.duration", SETTING_NUMBER, NULL,
     "Length of a triggered run. Without it the programmed table or the ramp decides.",
     DIMENSION_TIME, 1e-6, 1e5},
    {"run.max_duration", SETTING_NUMBER, "1200s",
     "A longer run is cut, with the warning run_too_long.", DIMENSION_TIME, 1e-3, 1e5},
    {"run.max_count_rate", SETTING_NUMBER, "200MHz",
     "A higher rate, over 10 ms, gives the warning count_rate_exceeded.", DIMENSION_RATE, 1, 1e12},
    {NULL},
};

struct run_finder {
    struct run_sink sink;
    struct acquisition acquisition;
    struct barrier *barrier;
    struct ramp_tracker *tracker;
    bool is_one_run, by_trigger;
    uint64_t timed_scans; /* The length of every run, or 0 if the ramp decides. */
    uint64_t max_scans;

    bool open;
    uint64_t limit_scan;  /* Where the open run ends at the latest. */
    uint64_t passed_scan; /* The scan after the last that the open run was given. */
    uint64_t next_scan;   /* The scan after the last that came in. */

    /* Scans whose fate is open: before a run, its possible start; in one, a possible flyback. */
    struct block_queue held;
    size_t held_cells;
    bool cell_turned_back;

    /* Scans of the present block that the run is owed. They go out together. */
    const struct block *block;
    uint64_t owed_first_scan, owed_end_scan;
};

static uint64_t scans_in(const struct run_finder *finder, double duration_s)
{
    return (uint64_t)fmin(ceil(duration_s / finder->acquisition.scan_period_s - 1e-6), 0x1p62);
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
    const double chosen_s = settings_number(settings, "run.duration");

    struct run_finder *finder = memory_new(1, sizeof *finder);
    *finder = (struct run_finder){
        .sink = sink,
        .acquisition = *acquisition,
        .barrier = barrier,
        .tracker = ramp_tracker_new(settings, acquisition, barrier),
        .is_one_run = is_one_run,
        .by_trigger = programmed_s > 0 || settings_word(settings, "run.start") == START_TRIGGER,
    };
    finder->max_scans = scans_in(finder, settings_number(settings, "run.max_duration"));
    if (finder->by_trigger)
        finder->timed_scans = scans_in(finder, isnan(chosen_s) ? programmed_s : chosen_s);
    return finder;
}

static void pass(struct run_finder *finder, const struct block *block)
{
    finder->sink.block(finder->sink.context, block);
    finder->passed_scan = block_end_scan(block);
}

static void pass_owed(struct run_finder *finder)
{
    if (finder->owed_first_scan == finder->owed_end_scan)
        return;
    const struct block owed = block_slice(finder->block, &finder->acquisition,
                                          finder->owed_first_scan, finder->owed_end_scan);
    pass(finder, &owed);
    finder->owed_first_scan = finder->owed_end_scan;
}

static void owe(struct run_finder *finder, uint64_t first_scan, uint64_t end_scan)
{
    if (finder->owed_first_scan == finder->owed_end_scan)
        finder->owed_first_scan = first_scan;
    finder->owed_end_scan = end_scan;
}

static void hold(struct run_finder *finder, uint64_t first_scan, uint64_t end_scan)
{
    pass_owed(finder);
    if (finder->held.count == 0)
        finder->held_cells = 0;
    const struct block slice =
        block_slice(finder->block, &finder->acquisition, first_scan, end_scan);
    block_queue_push(&finder->held, &slice);
}

static const struct block *oldest_held(const struct run_finder *finder)
{
    return finder->held.count > 0 ? &finder->held.buffers[0].block : NULL;
}

static void let_go_before(struct run_finder *finder, uint64_t scan)
{
    for (const struct block *oldest; (oldest = oldest_held(finder));) {
        if (block_end_scan(oldest) > scan && finder->held.bytes <= MAX_HELD_BYTES)
            return;
        finder->sink.outside(finder->sink.context, oldest);
        block_queue_drop_oldest(&finder->held);
    }
}

static void pass_held_from(struct run_finder *finder, uint64_t scan)
{
    for (size_t i = 0; i < finder->held.count; i++) {
        struct block block = finder->held.buffers[i].block;
        if (block.first_scan < scan) {
            const struct block before =
                block_slice(&block, &finder->acquisition, block.first_scan, scan);
            finder->sink.outside(finder->sink.context, &before);
            block = block_slice(&block, &finder->acquisition, scan, block_end_scan(&block));
        }
        pass(finder, &block);
    }
    block_queue_clear(&finder->held);
}

static bool is_timed(const struct run_finder *finder)
{
    return finder->timed_scans > 0 && finder->timed_scans <= finder->max_scans;
}

static void begin_run(struct run_finder *finder, uint64_t first_scan)
{
    finder->open = true;
    finder->limit_scan = first_scan + (is_timed(finder) ? finder->timed_scans : finder->max_scans);
    finder->passed_scan = first_scan;
    finder->sink.begin(finder->sink.context, (struct run_opening){0});
}

static void begin_run_in_held(struct run_finder *finder)
{
    uint64_t first_scan = ramp_tracker_start_scan(finder->tracker);
    let_go_before(finder, first_scan);
    const struct block *oldest = oldest_held(finder);
    if (!oldest || oldest->first_scan > first_scan)
        first_scan = oldest ? oldest->first_scan : finder->next_scan;
    begin_run(finder, first_scan);
    pass_held_from(finder, first_scan);
}

/* What is held stays out of the run. `cut_scan` is where the run would end were nothing held. */
static void end_run(struct run_finder *finder, uint64_t cut_scan, enum run_ending ending)
{
    pass_owed(finder);
    if (oldest_held(finder))
        cut_scan = oldest_held(finder)->first_scan;
    if (ending == RUN_COMPLETE && cut_scan > finder->passed_scan)
        ending = RUN_ENDED_IN_GAP;
    finder->open = finder->cell_turned_back = false;
    finder->sink.end(finder->sink.context, ending);
}

static void end_run_at_limit(struct run_finder *finder)
{
    end_run(finder, finder->limit_scan, is_timed(finder) ? RUN_COMPLETE : RUN_TOO_LONG);
    ramp_tracker_reset(finder->tracker);
}

static void complete_cell(struct run_finder *finder, enum ramp_event event)
{
    if (++finder->held_cells % CELLS_PER_BUFFER == 0)
        finder->held.sealed = true;

    if (finder->open && event == RAMP_ENDED)
        end_run(finder, finder->next_scan, RUN_COMPLETE);
    else if (finder->open && (!finder->cell_turned_back || finder->held.bytes > MAX_HELD_BYTES))
        pass_held_from(finder, 0);
    else if (!finder->open && event == RAMP_BEGAN)
        begin_run_in_held(finder);
    else if (!finder->open)
        let_go_before(finder, ramp_tracker_start_scan(finder->tracker));
    finder->cell_turned_back = false;
}

/* Takes scans from next_scan to the end of the cell, or to `end_scan` if that comes first. */
static void follow_ramp(struct run_finder *finder, uint64_t end_scan)
{
    const uint64_t first_scan = finder->next_scan;
    const int32_t *codes = finder->block->ramp_codes + (first_scan - finder->block->first_scan);
    const size_t room = ramp_tracker_room(finder->tracker);
    const size_t count = end_scan - first_scan < room ? end_scan - first_scan : room;
    finder->next_scan += count;

    size_t onward = 0;
    if (finder->open) {
        onward = ramp_tracker_count_onward(finder->tracker, codes, count);
        finder->cell_turned_back |= onward < count;
        if (finder->held.count > 0)
            onward = 0;
    }
    if (onward > 0)
        owe(finder, first_scan, first_scan + onward);
    if (onward < count)
        hold(finder, first_scan + onward, finder->next_scan);

    const enum ramp_event event =
        ramp_tracker_add(finder->tracker, codes, count, finder->next_scan);
    if (event != RAMP_MID_CELL)
        complete_cell(finder, event);
}

static void obey_trigger(struct run_finder *finder, uint64_t scan)
{
    if (finder->open)
        end_run(finder, scan, is_timed(finder) ? RUN_CUT_SHORT : RUN_COMPLETE);
    let_go_before(finder, UINT64_MAX);
    ramp_tracker_reset(finder->tracker);
    begin_run(finder, scan);
}

static void take_scans(struct run_finder *finder, uint64_t end_scan)
{
    if (finder->open && finder->limit_scan < end_scan)
        end_scan = finder->limit_scan;

    if (finder->by_trigger && !finder->open) {
        let_go_before(finder, UINT64_MAX);
        const struct block rest =
            block_slice(finder->block, &finder->acquisition, finder->next_scan, end_scan);
        finder->sink.outside(finder->sink.context, &rest);
        finder->next_scan = end_scan;
    } else if (finder->timed_scans > 0) {
        owe(finder, finder->next_scan, end_scan);
        finder->next_scan = end_scan;
    } else {
        follow_ramp(finder, end_scan);
    }
}

void run_finder_add(struct run_finder *finder, const struct block *block)
{
    if (finder->is_one_run) {
        if (!finder->open)
            begin_run(finder, block->first_scan);
        pass(finder, block);
        return;
    }

    if (block->first_scan != finder->next_scan)
        ramp_tracker_skip(finder->tracker);
    finder->block = block;
    finder->next_scan = block->first_scan;
    if (finder->open && finder->next_scan >= finder->limit_scan)
        end_run_at_limit(finder);
    if (finder->by_trigger && block->triggered)
        obey_trigger(finder, block->first_scan);

    while (finder->next_scan < block_end_scan(block)) {
        take_scans(finder, block_end_scan(block));
        if (finder->open && finder->next_scan >= finder->limit_scan)
            end_run_at_limit(finder);
    }
    pass_owed(finder);
    finder->block = NULL;
}

bool run_finder_is_busy(const struct run_finder *finder)
{
    return finder->open || (!finder->by_trigger && ramp_tracker_is_descending(finder->tracker));
}

void run_finder_close(struct run_finder *finder)
{
    if (finder->open) {
        const bool complete = finder->is_one_run || finder->held.count > 0;
        end_run(finder, finder->passed_scan, complete ? RUN_COMPLETE : RUN_CUT_SHORT);
    }
    let_go_before(finder, UINT64_MAX);
    block_queue_free(&finder->held);
    ramp_tracker_free(finder->tracker);
    barrier_free(finder->barrier);
    free(finder);
}
