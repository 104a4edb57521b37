#include "daemon/analysis/escapes.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/analysis/lead_in.h"
#include "daemon/analysis/ramp/hum_removal.h"
#include "daemon/analysis/ramp/lag.h"
#include "proto/memory.h"

/* How far the record has been built from the timeline. */
struct progress {
    size_t mark_count;
    size_t entry;                   /* The first of the timeline that is not yet used. */
    double passed_counts, passed_s; /* At the entry before that. */
};

struct escapes {
    struct escapes_setup setup;
    struct block_buffer lead_in;
    bool has_begun, is_finished;
    uint64_t end_scan;

    struct hum_removal hum;
    struct ramp *ramp;
    struct lag lag;               /* At the end of what has settled of the monitor. */
    struct ramp_pieces monitored; /* Room for the ramp's latest pieces. */
    struct ramp_pieces waiting;   /* Settled and lagged, but the counts have yet to reach them. */
    struct ramp_pieces pieces;    /* Of the preview. */
    struct timeline timeline;

    struct marks marks;
    struct hindsight hindsight;
    struct progress settled, previewed;
    double settled_s;
    uint64_t preview_scan; /* Until this scan the last preview of the ramp is extended. */
    bool has_risen, was_renumbered;
};

static bool is_programmed(const struct escapes *escapes)
{
    return barrier_programmed_duration_s(escapes->setup.barrier) > 0;
}

static bool is_measured(const struct escapes *escapes)
{
    return !is_programmed(escapes) && !barrier_monitoring(escapes->setup.barrier).is_exact;
}

static void begin_ramp(struct escapes *escapes)
{
    const struct escapes_setup *setup = &escapes->setup;
    const struct monitoring monitoring = barrier_monitoring(setup->barrier);
    escapes->ramp = ramp_new(&setup->detector.acquisition, setup->smoothing_s, monitoring.is_exact);
    escapes->lag = (struct lag){monitoring.filter_s, monitoring.delay_s};
    escapes->waiting.count = 0;
}

struct escapes *escapes_new(const struct escapes_setup *setup)
{
    struct escapes *escapes = memory_new(1, sizeof *escapes);
    escapes->setup = *setup;
    begin_ramp(escapes);
    escapes->marks.setup = &escapes->setup;
    escapes->marks.record.has_times = true;
    detector_describe(&setup->detector, &escapes->marks.record);
    /* A program or a table has no monitor to clean. */
    escapes->hum = hum_removal_begin(!is_measured(escapes) ? HUM_REAL : setup->hum,
                                     setup->detector.acquisition.scan_period_s,
                                     escapes->marks.record.is_charge);
    detector_describe(&setup->detector, &escapes->hum.hummed);
    return escapes;
}

void escapes_free(struct escapes *escapes)
{
    if (!escapes)
        return;
    block_buffer_free(&escapes->lead_in);
    hum_removal_free(&escapes->hum);
    hindsight_free(&escapes->hindsight);
    ramp_free(escapes->ramp);
    free(escapes->monitored.each);
    free(escapes->waiting.each);
    free(escapes->pieces.each);
    timeline_free(&escapes->timeline);
    record_release(&escapes->marks.record);
    free(escapes);
}

static void pass_entries(const struct timeline *timeline, size_t first, size_t end,
                         struct progress *progress)
{
    if (end > first) {
        progress->passed_counts = timeline->counts[end - 1];
        progress->passed_s = timeline->time_s[end - 1];
    }
}

static void apply_piece(struct escapes *escapes, const struct ramp_piece *piece,
                        struct progress *progress)
{
    const struct timeline *timeline = &escapes->timeline;
    struct tpar_record *record = &escapes->marks.record;
    const size_t first = progress->entry, end = timeline_after(timeline, first, piece->end_s);
    const bool is_settled = progress == &escapes->settled;
    record->mark_count = progress->mark_count;
    pass_entries(timeline, first, end, progress);
    if (!piece->is_plateau && end > first)
        marks_append(&escapes->marks, piece, timeline->time_s + first, timeline->counts + first,
                     end - first, is_settled);
    /* Charge stands on a pedestal, so its marks must lie between samples. */
    const struct detector *detector = &escapes->setup.detector;
    const double first_s =
        record->is_charge ? detector_time_s(detector, detector->first_scan + 1) : 0;
    const double end_s = record->is_charge ? progress->passed_s : piece->end_s;
    if (piece->is_plateau && record->mark_count == 0)
        marks_append(&escapes->marks, piece, &first_s, &(double){0}, 1, is_settled);
    if (piece->is_plateau && end_s > record_end(record).time_s)
        marks_append(&escapes->marks, piece, &end_s, &progress->passed_counts, 1, is_settled);
    escapes->was_renumbered |= piece->is_plateau;
    progress->entry = end;
    progress->mark_count = record->mark_count;
}

static void extend_hummed(struct escapes *escapes, const struct ramp_piece *piece)
{
    const struct detector *detector = &escapes->setup.detector;
    const double period_s = detector->acquisition.scan_period_s;
    const double delay_s = detector->acquisition.ramp.delay_s + escapes->lag.delay_s;
    const struct hum hum =
        hum_low_passed(hum_filter_hum(escapes->hum.filter), escapes->lag.filter_s / period_s);
    const struct tpar_record *record = &escapes->marks.record;
    while (escapes->hum.hummed.mark_count < record->mark_count) {
        struct cut cut = record_cut_at_mark(record, escapes->hum.hummed.mark_count);
        const double scan = (double)detector->first_scan + (cut.time_s - delay_s) / period_s;
        const double code = ramp_piece_code(piece, cut.time_s);
        cut.barrier_V = marks_barrier_V(&escapes->marks, code + hum_at(&hum, scan)) -
                        marks_barrier_V(&escapes->marks, code);
        if (!record_append(&escapes->hum.hummed, cut, false))
            memory_exhausted();
    }
}

static void settle_piece(struct escapes *escapes, const struct ramp_piece *piece)
{
    const double end_s = fmax(fmin(piece->end_s, escapes->timeline.latest_s), escapes->settled_s);
    apply_piece(escapes, piece, &escapes->settled);
    marks_note_piece(&escapes->marks, piece, escapes->settled_s, end_s);
    if (escapes->hum.keeps_hummed)
        extend_hummed(escapes, piece);
    escapes->settled_s = end_s;
    escapes->preview_scan = 0;
}

static void note_steps(struct escapes *escapes)
{
    for (size_t i = 0; i < escapes->monitored.count; i++)
        escapes->marks.has_steps |= escapes->monitored.each[i].is_plateau;
}

/* Takes what has settled of the monitor as far as the counts have come. False if that is no way. */
static bool settle_ramp(struct escapes *escapes)
{
    struct ramp_pieces *waiting = &escapes->waiting;
    const bool has_grown = ramp_settle(escapes->ramp, &escapes->monitored);
    if (has_grown) {
        note_steps(escapes);
        lag_pass(&escapes->lag, &escapes->monitored, waiting);
    }
    size_t used = 0;
    while (used < waiting->count && waiting->each[used].end_s <= escapes->timeline.latest_s)
        settle_piece(escapes, &waiting->each[used++]);
    if (!has_grown && used == 0)
        return false;
    if (used > 0) {
        waiting->count -= used;
        memmove(waiting->each, waiting->each + used, waiting->count * sizeof *waiting->each);
    }
    escapes->marks.record.mark_count = escapes->settled.mark_count;
    escapes->preview_scan = 0;
    return true;
}

/* Counts before this time need no marks of their own, even if no piece has reached them yet. */
static double passed_s(const struct escapes *escapes)
{
    return escapes->lag.filter_s > 0 || escapes->waiting.count > 0
               ? escapes->settled_s
               : ramp_settled_s(escapes->ramp) + escapes->lag.delay_s;
}

/* Lets go of what the record now holds, and of the detail in a long wait for the plasma. */
static void tidy(struct escapes *escapes)
{
    struct timeline *timeline = &escapes->timeline;
    struct progress *settled = &escapes->settled;
    const size_t used = timeline_after(timeline, settled->entry, passed_s(escapes));
    pass_entries(timeline, 0, used, settled);
    timeline_drop(timeline, used);
    settled->entry = 0;

    if (escapes->has_risen || settled->mark_count < LEAD_IN_MOST_MARKS)
        return;
    escapes->has_risen = !lead_in_thin(&escapes->marks.record);
    if (escapes->has_risen)
        return;
    if (escapes->hum.keeps_hummed)
        lead_in_thin(&escapes->hum.hummed);
    settled->mark_count = escapes->marks.record.mark_count;
    escapes->was_renumbered = true;
    timeline_regroup(timeline);
}

static void end_beat(struct escapes *escapes)
{
    timeline_mark(&escapes->timeline, detector_time_s(&escapes->setup.detector, escapes->end_scan));
    /* A programmed barrier is settled the moment that it is reached. */
    if (is_programmed(escapes))
        settle_piece(escapes, &(struct ramp_piece){.end_s = escapes->timeline.latest_s});
    else if (!settle_ramp(escapes))
        return;
    if (!escapes->hum.is_surveying)
        tidy(escapes);
}

static void add_ramp(struct escapes *escapes, const struct block *block)
{
    ramp_add(escapes->ramp, hum_removal_pass(&escapes->hum, block), block->scan_count);
    for (struct ramp_glitch glitch; ramp_bridge_glitch(escapes->ramp, &glitch);) {
        marks_note_glitch(&escapes->marks, &glitch, escapes->settled.mark_count > 0);
        escapes->preview_scan = 0;
    }
    marks_note_rails(&escapes->marks, block);
}

static void redo_ramp(struct escapes *escapes, const struct block *block)
{
    const struct acquisition *acquisition = &escapes->setup.detector.acquisition;
    ramp_free(escapes->ramp);
    begin_ramp(escapes);
    escapes->marks.faults = (struct ramp_faults){0};
    escapes->marks.setback = (struct setback){0};
    escapes->settled = (struct progress){0};
    escapes->settled_s = 0;
    escapes->preview_scan = escapes->marks.record.mark_count = 0;
    escapes->marks.record.is_bunched = escapes->marks.has_steps = false;
    escapes->was_renumbered = true;

    const uint64_t beat_scans = ramp_beat_scans(escapes->ramp), end = block_end_scan(block);
    for (uint64_t first = block->first_scan; first < end; first += beat_scans) {
        const struct block part = block_slice(block, acquisition, first,
                                              first + beat_scans < end ? first + beat_scans : end);
        add_ramp(escapes, &part);
        settle_ramp(escapes);
    }
}

static void end_survey(struct escapes *escapes)
{
    struct block_buffer again = hum_removal_end_survey(&escapes->hum);
    if (again.block.scan_count > 0)
        redo_ramp(escapes, &again.block);
    block_buffer_free(&again);
}

/* Work is done in beats of a fixed number of scans, whatever the blocks were. */
static void add_by_beats(struct escapes *escapes, const struct block *block)
{
    struct detector *detector = &escapes->setup.detector;
    const uint64_t beat_scans = ramp_beat_scans(escapes->ramp), block_end = block_end_scan(block);
    while (escapes->end_scan < block_end) {
        const uint64_t first = escapes->end_scan;
        const uint64_t beat_end = first + beat_scans - (first - detector->first_scan) % beat_scans;
        escapes->end_scan = beat_end < block_end ? beat_end : block_end;
        const struct block part =
            block_slice(block, &detector->acquisition, first, escapes->end_scan);
        detector_add(detector, &part, &escapes->timeline);

        if (!is_programmed(escapes))
            add_ramp(escapes, &part);
        if (escapes->end_scan < beat_end)
            continue;
        end_beat(escapes);
        if (hum_removal_survey_is_full(&escapes->hum))
            end_survey(escapes);
    }
}

static void begin(struct escapes *escapes, const struct block *block)
{
    struct detector *detector = &escapes->setup.detector;
    detector_begin(detector, block);
    escapes->has_begun = true;
    escapes->end_scan = block->first_scan;
    const uint64_t opening_scan = block->first_scan + detector_takes_charge(detector);
    timeline_mark(&escapes->timeline, detector_time_s(detector, opening_scan));
}

static void release_lead_in(struct escapes *escapes)
{
    begin(escapes, &escapes->lead_in.block);
    add_by_beats(escapes, &escapes->lead_in.block);
    block_buffer_free(&escapes->lead_in);
}

void escapes_add(struct escapes *escapes, const struct block *block)
{
    if (!escapes->has_begun && escapes->setup.detector.acquisition.mode == DETECTOR_ANALOG) {
        struct block untriggered = *block;
        untriggered.triggered = false;
        block_buffer_append(&escapes->lead_in, &untriggered);
        if (escapes->lead_in.block.scan_count >= DETECTOR_LEAD_IN_SCANS)
            release_lead_in(escapes);
        return;
    }
    if (!escapes->has_begun)
        begin(escapes, block);
    add_by_beats(escapes, block);
}

double escapes_total(const struct escapes *escapes)
{
    return escapes->timeline.total;
}

/* The pieces of the unsettled rest, up to the latest scan; a smooth last one goes on without end.
 */
static void find_last_pieces(struct escapes *escapes, bool is_final)
{
    struct ramp_pieces *pieces = &escapes->pieces;
    pieces->count = 0;
    if (is_programmed(escapes)) {
        ramp_pieces_append(pieces, (struct ramp_piece){.end_s = INFINITY});
        return;
    }
    for (size_t i = 0; i < escapes->waiting.count; i++)
        ramp_pieces_append(pieces, escapes->waiting.each[i]);
    struct lag lag = escapes->lag;
    ramp_preview(escapes->ramp, is_final, &escapes->monitored);
    lag_pass(&lag, &escapes->monitored, pieces);
    lag_extend(&lag, pieces);

    const double now_s = detector_time_s(&escapes->setup.detector, escapes->end_scan);
    while (lag.delay_s > 0 && pieces->count > 1 && pieces->each[pieces->count - 2].end_s > now_s)
        pieces->count--;
    if (pieces->count > 0 && !pieces->each[pieces->count - 1].is_plateau)
        pieces->each[pieces->count - 1].end_s = INFINITY;
}

const struct tpar_record *escapes_preview(struct escapes *escapes)
{
    if (!escapes->has_begun || escapes->is_finished)
        return &escapes->marks.record;
    const struct ramp_pieces *pieces = &escapes->pieces;
    if (escapes->end_scan >= escapes->preview_scan) {
        find_last_pieces(escapes, false);
        escapes->previewed = escapes->settled;
        for (size_t i = 0; i < pieces->count; i++)
            apply_piece(escapes, &pieces->each[i], &escapes->previewed);
        /* Extending a fit by a hundredth of its length costs no accuracy, and saves making it. */
        const uint64_t seen = escapes->end_scan - escapes->setup.detector.first_scan;
        const uint64_t beat_scans = ramp_beat_scans(escapes->ramp);
        const bool may_extend = seen > 8 * beat_scans && escapes->lag.filter_s == 0;
        escapes->preview_scan = escapes->end_scan + (may_extend ? beat_scans / 4 : 0);
    }
    escapes->marks.record.mark_count = escapes->previewed.mark_count;
    const struct ramp_piece *last = pieces->count ? &pieces->each[pieces->count - 1] : NULL;
    if (last && !last->is_plateau) {
        apply_piece(escapes, last, &escapes->previewed);
        const double now_s = fmax(detector_time_s(&escapes->setup.detector, escapes->end_scan),
                                  escapes->timeline.latest_s);
        marks_append(&escapes->marks, last, &now_s, &escapes->timeline.total, 1, false);
    }
    return &escapes->marks.record;
}

static void look_back(struct escapes *escapes)
{
    const struct hum_removal *hum = &escapes->hum;
    note_steps(escapes);
    if (hum_removal_was_late(hum))
        ramp_faults_add(&escapes->marks.faults, RAMP_FAULT_HUM_LATE,
                        (struct ramp_fault){0, escapes->settled_s, 1});
    escapes->hindsight = hindsight_revise(&escapes->marks, ramp_finish_levels(escapes->ramp),
                                          hum->keeps_hummed ? hum->hummed.barrier_V : NULL);
}

const struct tpar_record *escapes_finish(struct escapes *escapes)
{
    if (!escapes->has_begun && escapes->lead_in.block.scan_count > 0)
        release_lead_in(escapes);
    if (escapes->has_begun && !escapes->is_finished) {
        timeline_mark(&escapes->timeline,
                      detector_time_s(&escapes->setup.detector, escapes->end_scan));
        if (escapes->hum.is_surveying)
            end_survey(escapes);
        find_last_pieces(escapes, true);
        for (size_t i = 0; i < escapes->pieces.count; i++)
            settle_piece(escapes, &escapes->pieces.each[i]);
        escapes->marks.record.mark_count = escapes->settled.mark_count;
        setback_close(&escapes->marks.setback, &escapes->marks.faults);
        if (is_measured(escapes))
            look_back(escapes);
        timeline_free(&escapes->timeline);
        escapes->timeline.total = escapes->settled.passed_counts;
    }
    escapes->is_finished = true;
    return &escapes->marks.record;
}

const struct hindsight *escapes_hindsight(const struct escapes *escapes)
{
    return &escapes->hindsight;
}

double escapes_settled_s(const struct escapes *escapes)
{
    return escapes->settled_s;
}

bool escapes_were_renumbered(struct escapes *escapes)
{
    const bool were = escapes->was_renumbered;
    escapes->was_renumbered = false;
    return were;
}

const struct ramp_faults *escapes_ramp_faults(const struct escapes *escapes)
{
    return &escapes->marks.faults;
}
