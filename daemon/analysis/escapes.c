#include "daemon/analysis/escapes.h"

#include <gsl/gsl_poly.h>
#include <math.h>
#include <stdlib.h>

#include "daemon/analysis/lead_in.h"
#include "daemon/analysis/ramp/cubic_kernels.h"
#include "daemon/analysis/ramp/hum_removal.h"
#include "daemon/analysis/ramp/ramp.h"
#include "daemon/analysis/ramp/setback.h"
#include "proto/memory.h"

/* Two pieces of a ramp that only falls never disagree by this many of their standard errors. */
#define SETBACK_SIGMAS 8.0

/* How far the record has been built from the timeline. */
struct progress {
    size_t mark_count;
    size_t entry;         /* The first of the timeline that is not yet used. */
    double passed_counts; /* At the entry before that. */
};

struct escapes {
    struct escapes_setup setup;
    struct block_buffer lead_in;
    bool has_begun, is_finished;
    uint64_t end_scan;

    struct hum_removal hum;
    struct ramp *ramp;
    struct ramp_pieces pieces;
    struct timeline timeline;
    struct ramp_faults faults;
    struct setback setback; /* In the settled part. */

    struct tpar_record record;
    double sign; /* Of the barrier; 0 until known. */
    struct progress settled, previewed;
    double settled_s;
    uint64_t preview_scan; /* Until this scan the last preview of the ramp is extended. */
    bool has_risen, was_renumbered;
};

static bool is_programmed(const struct escapes *escapes)
{
    return barrier_programmed_duration_s(escapes->setup.barrier) > 0;
}

struct escapes *escapes_new(const struct escapes_setup *setup)
{
    struct escapes *escapes = memory_new(1, sizeof *escapes);
    escapes->setup = *setup;
    escapes->ramp = ramp_new(&setup->detector.acquisition, setup->smoothing_s);
    escapes->record.has_times = true;
    escapes->record.is_charge = detector_takes_charge(&setup->detector);
    /* A programmed barrier has no monitor to clean. */
    escapes->hum =
        hum_removal_begin(is_programmed(escapes) ? HUM_REAL : setup->hum,
                          setup->detector.acquisition.scan_period_s, escapes->record.is_charge);
    return escapes;
}

void escapes_free(struct escapes *escapes)
{
    if (!escapes)
        return;
    block_buffer_free(&escapes->lead_in);
    hum_removal_free(&escapes->hum);
    ramp_free(escapes->ramp);
    free(escapes->pieces.each);
    timeline_free(&escapes->timeline);
    record_release(&escapes->record);
    free(escapes);
}

/* What the barrier is a function of: monitored volts, or seconds since the trigger. */
static void find_arguments(const struct escapes *escapes, const struct ramp_piece *piece,
                           const double *time_s, size_t count, double *arguments)
{
    const struct detector *detector = &escapes->setup.detector;
    const struct channel *channel = &detector->acquisition.ramp;
    cubic_evaluate_kernel *const evaluate = VECTOR_BEST(cubic_evaluate);
    if (is_programmed(escapes)) {
        const double scans = (double)(detector->first_scan - escapes->setup.trigger_scan);
        const double line[4] = {scans * detector->acquisition.scan_period_s, 1};
        evaluate(line, 0, time_s, count, arguments);
        return;
    }
    evaluate(piece->codes, piece->origin_s, time_s, count, arguments);
    evaluate(channel->polynomial_V, channel->origin_code, arguments, count, arguments);
}

static double barrier_at(const struct escapes *escapes, double argument)
{
    return is_programmed(escapes) ? barrier_at_time(escapes->setup.barrier, argument)
                                  : barrier_at_monitor(escapes->setup.barrier, argument);
}

static double sign_from(const struct escapes *escapes, double barrier_V)
{
    const enum tpar_polarity polarity = escapes->setup.polarity;
    const bool is_negative =
        polarity == TPAR_POLARITY_AUTO ? barrier_V < 0 : polarity == TPAR_POLARITY_NEGATIVE;
    return is_negative ? -1 : 1;
}

/* What a few codes are worth in barrier volts, near a monitored voltage. */
static double barrier_change_V(const struct escapes *escapes, double argument, double codes)
{
    const double change_V = codes * escapes->setup.detector.acquisition.ramp.polynomial_V[1];
    return fabs(barrier_at(escapes, argument + change_V) - barrier_at(escapes, argument));
}

/* A particle that a barrier let go stays gone, so the record follows its lowest value so far. */
static void append_marks(struct escapes *escapes, const struct ramp_piece *piece,
                         const double *time_s, const double *counts, size_t count, bool is_settled)
{
    struct tpar_record *record = &escapes->record;
    const size_t first = record->mark_count;
    if (!record_reserve(record, first + count))
        memory_exhausted();
    double *barrier_V = record->barrier_V + first;
    find_arguments(escapes, piece, time_s, count, barrier_V);
    if (first == 0)
        escapes->sign = sign_from(escapes, barrier_at(escapes, barrier_V[0]));

    const struct detector *detector = &escapes->setup.detector;
    const bool is_timed = !piece->is_plateau && (detector_finds_pulses(detector) ||
                                                 detector->acquisition.mode == DETECTOR_TIMESTAMPS);
    double lowest_V = first ? barrier_V[-1] : INFINITY;
    double before = first ? record->counts[first - 1] : 0;
    const bool notes_setbacks = is_settled && !is_programmed(escapes);
    /* Without noise the converter's own staircase is left, which is a code high. */
    const double tolerance_V =
        notes_setbacks
            ? barrier_change_V(escapes, barrier_V[0], fmax(SETBACK_SIGMAS * piece->noise_codes, 1))
            : INFINITY;
    for (size_t i = 0; i < count; i++) {
        const double own_V = escapes->sign * barrier_at(escapes, barrier_V[i]);
        if (own_V > lowest_V + tolerance_V)
            setback_extend(&escapes->setback, (struct cut){first + i, own_V, counts[i], time_s[i]},
                           tolerance_V);
        else if (escapes->setback.is_open && notes_setbacks && own_V <= lowest_V)
            setback_close(&escapes->setback, &escapes->faults);
        barrier_V[i] = lowest_V = own_V < lowest_V ? own_V : lowest_V;
        record->time_s[first + i] = time_s[i];
        record->exact[first + i] = is_timed && counts[i] == before + 1;
        record->counts[first + i] = before = counts[i];
    }
    record->mark_count += count;
}

static void apply_piece(struct escapes *escapes, const struct ramp_piece *piece,
                        struct progress *progress)
{
    const struct timeline *timeline = &escapes->timeline;
    struct tpar_record *record = &escapes->record;
    const size_t first = progress->entry, end = timeline_after(timeline, first, piece->end_s);
    const bool is_settled = progress == &escapes->settled;
    record->mark_count = progress->mark_count;
    if (end > first)
        progress->passed_counts = timeline->counts[end - 1];
    if (!piece->is_plateau && end > first)
        append_marks(escapes, piece, timeline->time_s + first, timeline->counts + first,
                     end - first, is_settled);
    if (piece->is_plateau && record->mark_count == 0)
        append_marks(escapes, piece, &(double){0}, &(double){0}, 1, is_settled);
    if (piece->is_plateau && piece->end_s > record_end(record).time_s)
        append_marks(escapes, piece, &piece->end_s, &progress->passed_counts, 1, is_settled);
    escapes->was_renumbered |= piece->is_plateau;
    progress->entry = end;
    progress->mark_count = record->mark_count;
}

static void note_piece(struct escapes *escapes, const struct ramp_piece *piece)
{
    const struct barrier *barrier = escapes->setup.barrier;
    const double ends_s[2] = {escapes->settled_s, fmin(piece->end_s, escapes->timeline.latest_s)};
    double arguments[2];
    find_arguments(escapes, piece, ends_s, 2, arguments);
    /* Only a whole piece counts, as the ends of a run may well lie outside. */
    if (!barrier_table_covers(barrier, arguments[0], arguments[1]))
        ramp_faults_add(&escapes->faults, RAMP_FAULT_OUTSIDE_TABLE,
                        (struct ramp_fault){ends_s[0], ends_s[1], 1});

    const double size_V = barrier_change_V(escapes, arguments[1], piece->error_codes);
    if (size_V > 0)
        ramp_faults_add(&escapes->faults, RAMP_FAULT_ERROR,
                        (struct ramp_fault){ends_s[0], ends_s[1], size_V});
    escapes->record.is_bunched |= piece->is_plateau;
    escapes->settled_s = ends_s[1];
}

static void extend_hummed(struct escapes *escapes, const struct ramp_piece *piece)
{
    const struct detector *detector = &escapes->setup.detector;
    const struct acquisition *acquisition = &detector->acquisition;
    while (escapes->hum.hummed.mark_count < escapes->record.mark_count) {
        struct cut cut = record_cut_at_mark(&escapes->record, escapes->hum.hummed.mark_count);
        const double scans = (cut.time_s - acquisition->ramp.delay_s) / acquisition->scan_period_s;
        const double code =
            gsl_poly_eval(piece->codes, 4, cut.time_s - piece->origin_s) +
            hum_at(hum_filter_hum(escapes->hum.filter), (double)detector->first_scan + scans);
        cut.barrier_V =
            escapes->sign * barrier_at(escapes, channel_volts(&acquisition->ramp, code));
        if (!record_append(&escapes->hum.hummed, cut, false))
            memory_exhausted();
    }
}

static void settle_pieces(struct escapes *escapes)
{
    for (size_t i = 0; i < escapes->pieces.count; i++) {
        apply_piece(escapes, &escapes->pieces.each[i], &escapes->settled);
        note_piece(escapes, &escapes->pieces.each[i]);
        if (escapes->hum.keeps_hummed)
            extend_hummed(escapes, &escapes->pieces.each[i]);
    }
    escapes->record.mark_count = escapes->settled.mark_count;
    escapes->preview_scan = 0;
}

/* Lets go of what the record now holds, and of the detail in a long wait for the plasma. */
static void tidy(struct escapes *escapes)
{
    struct timeline *timeline = &escapes->timeline;
    struct progress *settled = &escapes->settled;
    const size_t used = timeline_after(timeline, settled->entry, ramp_settled_s(escapes->ramp));
    if (used > 0)
        settled->passed_counts = timeline->counts[used - 1];
    timeline_drop(timeline, used);
    settled->entry = 0;

    if (escapes->has_risen || settled->mark_count < LEAD_IN_MOST_MARKS)
        return;
    escapes->has_risen = !lead_in_thin(&escapes->record);
    if (escapes->has_risen)
        return;
    if (escapes->hum.keeps_hummed)
        lead_in_thin(&escapes->hum.hummed);
    settled->mark_count = escapes->record.mark_count;
    escapes->was_renumbered = true;
    timeline_regroup(timeline);
}

/* A programmed barrier is settled the moment that it is reached. */
static void program_piece(struct escapes *escapes, double end_s)
{
    struct ramp_pieces *pieces = &escapes->pieces;
    pieces->each = memory_reserve(pieces->each, &pieces->capacity, 1, sizeof *pieces->each);
    pieces->each[0] = (struct ramp_piece){.end_s = end_s};
    pieces->count = 1;
}

static void end_beat(struct escapes *escapes)
{
    timeline_mark(&escapes->timeline, detector_time_s(&escapes->setup.detector, escapes->end_scan));
    if (is_programmed(escapes))
        program_piece(escapes, escapes->timeline.latest_s);
    else if (!ramp_settle(escapes->ramp, &escapes->pieces))
        return;
    settle_pieces(escapes);
    if (!escapes->hum.is_surveying)
        tidy(escapes);
}

static void note_rails(struct escapes *escapes, const struct block *block)
{
    const struct detector *detector = &escapes->setup.detector;
    for (size_t i = 0; i < block->scan_count; i++)
        if (channel_is_railed(&detector->acquisition.ramp, block->ramp_codes[i]))
            ramp_faults_add(
                &escapes->faults, RAMP_FAULT_RAILED,
                (struct ramp_fault){detector_time_s(detector, block->first_scan + i),
                                    detector_time_s(detector, block->first_scan + i + 1), 1});
}

static void note_glitch(struct escapes *escapes, const struct ramp_glitch *glitch)
{
    const struct channel *channel = &escapes->setup.detector.acquisition.ramp;
    const double ramp_V = barrier_at(escapes, channel_volts(channel, glitch->ramp_code));
    const double one_V = barrier_at(escapes, channel_volts(channel, glitch->lowest_code));
    const double other_V = barrier_at(escapes, channel_volts(channel, glitch->highest_code));
    /* A sign that only a preview has found must leave no trace. */
    const double sign = escapes->settled.mark_count ? escapes->sign : sign_from(escapes, ramp_V);
    const double depth_V = fmax(sign * (ramp_V - one_V), sign * (ramp_V - other_V));
    ramp_faults_add(&escapes->faults, glitch->is_bridged ? RAMP_FAULT_GLITCH : RAMP_FAULT_EXCURSION,
                    (struct ramp_fault){glitch->from_s, glitch->to_s, depth_V});
    escapes->preview_scan = 0;
}

static void add_ramp(struct escapes *escapes, const struct block *block)
{
    ramp_add(escapes->ramp, hum_removal_pass(&escapes->hum, block), block->scan_count);
    for (struct ramp_glitch glitch; ramp_bridge_glitch(escapes->ramp, &glitch);)
        note_glitch(escapes, &glitch);
    note_rails(escapes, block);
}

static void redo_ramp(struct escapes *escapes, const struct block *block)
{
    const struct acquisition *acquisition = &escapes->setup.detector.acquisition;
    ramp_free(escapes->ramp);
    escapes->ramp = ramp_new(acquisition, escapes->setup.smoothing_s);
    escapes->faults = (struct ramp_faults){0};
    escapes->setback = (struct setback){0};
    escapes->settled = (struct progress){0};
    escapes->settled_s = 0;
    escapes->preview_scan = escapes->record.mark_count = 0;
    escapes->record.is_bunched = false;
    escapes->was_renumbered = true;

    const uint64_t beat_scans = ramp_beat_scans(escapes->ramp), end = block_end_scan(block);
    for (uint64_t first = block->first_scan; first < end; first += beat_scans) {
        const struct block part = block_slice(block, acquisition, first,
                                              first + beat_scans < end ? first + beat_scans : end);
        add_ramp(escapes, &part);
        if (ramp_settle(escapes->ramp, &escapes->pieces))
            settle_pieces(escapes);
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

/* The pieces of the unsettled rest; a smooth last one goes on without end. */
static void find_last_pieces(struct escapes *escapes, bool is_final)
{
    struct ramp_pieces *pieces = &escapes->pieces;
    if (is_programmed(escapes))
        program_piece(escapes, INFINITY);
    else
        ramp_preview(escapes->ramp, is_final, pieces);
    if (pieces->count > 0 && !pieces->each[pieces->count - 1].is_plateau)
        pieces->each[pieces->count - 1].end_s = INFINITY;
}

const struct tpar_record *escapes_preview(struct escapes *escapes)
{
    if (!escapes->has_begun || escapes->is_finished)
        return &escapes->record;
    const struct ramp_pieces *pieces = &escapes->pieces;
    if (escapes->end_scan >= escapes->preview_scan) {
        find_last_pieces(escapes, false);
        escapes->previewed = escapes->settled;
        for (size_t i = 0; i < pieces->count; i++)
            apply_piece(escapes, &pieces->each[i], &escapes->previewed);
        /* Extending a fit by a hundredth of its length costs no accuracy, and saves making it. */
        const uint64_t seen = escapes->end_scan - escapes->setup.detector.first_scan;
        const uint64_t beat_scans = ramp_beat_scans(escapes->ramp);
        escapes->preview_scan = escapes->end_scan + (seen > 8 * beat_scans ? beat_scans / 4 : 0);
    }
    escapes->record.mark_count = escapes->previewed.mark_count;
    const struct ramp_piece *last = pieces->count ? &pieces->each[pieces->count - 1] : NULL;
    if (last && !last->is_plateau) {
        apply_piece(escapes, last, &escapes->previewed);
        const double now_s = fmax(detector_time_s(&escapes->setup.detector, escapes->end_scan),
                                  escapes->timeline.latest_s);
        append_marks(escapes, last, &now_s, &escapes->timeline.total, 1, false);
    }
    return &escapes->record;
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
        settle_pieces(escapes);
        setback_close(&escapes->setback, &escapes->faults);
        if (!hum_removal_judge(&escapes->hum, &escapes->record))
            ramp_faults_add(&escapes->faults, RAMP_FAULT_HUM_UNSURE,
                            (struct ramp_fault){0, escapes->settled_s, 1});
        timeline_free(&escapes->timeline);
        escapes->timeline.total = escapes->settled.passed_counts;
    }
    escapes->is_finished = true;
    return &escapes->record;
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
    return &escapes->faults;
}
