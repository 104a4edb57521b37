#include "daemon/analysis/marks.h"

#include <math.h>

#include "daemon/analysis/ramp/cubic_kernels.h"
#include "proto/memory.h"

/* Two pieces of a ramp that only falls never disagree by this many of their standard errors. */
#define SETBACK_SIGMAS 8.0

static bool is_programmed(const struct marks *marks)
{
    return barrier_programmed_duration_s(marks->setup->barrier) > 0;
}

/* What the barrier is a function of: monitored volts, or seconds since the trigger. */
static void find_arguments(const struct marks *marks, const struct ramp_piece *piece,
                           const double *time_s, size_t count, double *arguments)
{
    const struct detector *detector = &marks->setup->detector;
    const struct channel *channel = &detector->acquisition.ramp;
    cubic_evaluate_kernel *const evaluate = VECTOR_BEST(cubic_evaluate);
    if (is_programmed(marks)) {
        const double scans = (double)(detector->first_scan - marks->setup->trigger_scan);
        const double line[4] = {scans * detector->acquisition.scan_period_s, 1};
        evaluate(line, 0, time_s, count, arguments);
        return;
    }
    evaluate(piece->codes, piece->origin_s, time_s, count, arguments);
    evaluate(channel->polynomial_V, channel->origin_code, arguments, count, arguments);
}

static double barrier_at(const struct marks *marks, double argument)
{
    return is_programmed(marks) ? barrier_at_time(marks->setup->barrier, argument)
                                : barrier_at_monitor(marks->setup->barrier, argument);
}

double marks_barrier_V(const struct marks *marks, double code)
{
    return marks->sign *
           barrier_at(marks, channel_volts(&marks->setup->detector.acquisition.ramp, code));
}

static double sign_from(const struct marks *marks, double barrier_V)
{
    const enum tpar_polarity polarity = marks->setup->polarity;
    const bool is_negative =
        polarity == TPAR_POLARITY_AUTO ? barrier_V < 0 : polarity == TPAR_POLARITY_NEGATIVE;
    return is_negative ? -1 : 1;
}

/* What a few codes are worth in barrier volts, near a monitored voltage. */
static double barrier_change_V(const struct marks *marks, double argument, double codes)
{
    const double change_V = codes * marks->setup->detector.acquisition.ramp.polynomial_V[1];
    return fabs(barrier_at(marks, argument + change_V) - barrier_at(marks, argument));
}

/* A particle that a barrier let go stays gone, so the record follows its lowest value so far. */
void marks_append(struct marks *marks, const struct ramp_piece *piece, const double *time_s,
                  const double *counts, size_t count, bool is_settled)
{
    struct tpar_record *record = &marks->record;
    const size_t first = record->mark_count;
    if (!record_reserve(record, first + count))
        memory_exhausted();
    double *barrier_V = record->barrier_V + first;
    find_arguments(marks, piece, time_s, count, barrier_V);
    if (first == 0)
        marks->sign = sign_from(marks, barrier_at(marks, barrier_V[0]));

    const struct detector *detector = &marks->setup->detector;
    const bool is_timed = !piece->is_plateau && (detector_finds_pulses(detector) ||
                                                 detector->acquisition.mode == DETECTOR_TIMESTAMPS);
    double lowest_V = first ? barrier_V[-1] : INFINITY;
    double before = first ? record->counts[first - 1] : 0;
    const bool notes_setbacks = is_settled && !is_programmed(marks);
    /* Without noise the converter's own staircase is left, which is a code high. */
    const double tolerance_V =
        notes_setbacks
            ? barrier_change_V(marks, barrier_V[0], fmax(SETBACK_SIGMAS * piece->noise_codes, 1))
            : INFINITY;
    for (size_t i = 0; i < count; i++) {
        const double own_V = marks->sign * barrier_at(marks, barrier_V[i]);
        if (own_V > lowest_V + tolerance_V)
            setback_extend(&marks->setback, (struct cut){first + i, own_V, counts[i], time_s[i]},
                           tolerance_V);
        else if (marks->setback.is_open && notes_setbacks && own_V <= lowest_V)
            setback_close(&marks->setback, &marks->faults);
        barrier_V[i] = lowest_V = own_V < lowest_V ? own_V : lowest_V;
        record->time_s[first + i] = time_s[i];
        record->exact[first + i] = is_timed && counts[i] == before + 1;
        record->counts[first + i] = before = counts[i];
    }
    record->mark_count += count;
}

void marks_note_piece(struct marks *marks, const struct ramp_piece *piece, double from_s,
                      double to_s)
{
    const struct barrier *barrier = marks->setup->barrier;
    const double ends_s[2] = {from_s, to_s};
    double arguments[2];
    find_arguments(marks, piece, ends_s, 2, arguments);
    /* Only a whole piece counts, as the ends of a run may well lie outside. */
    if (!barrier_table_covers(barrier, arguments[0], arguments[1]))
        ramp_faults_add(&marks->faults, RAMP_FAULT_OUTSIDE_TABLE,
                        (struct ramp_fault){ends_s[0], ends_s[1], 1});

    const double size_V = barrier_change_V(marks, arguments[1], piece->error_codes);
    if (size_V > 0)
        ramp_faults_add(&marks->faults, RAMP_FAULT_ERROR,
                        (struct ramp_fault){ends_s[0], ends_s[1], size_V});
    marks->record.is_bunched |= piece->is_plateau;
}

void marks_note_rails(struct marks *marks, const struct block *block)
{
    const struct detector *detector = &marks->setup->detector;
    const double delay_s = barrier_monitoring(marks->setup->barrier).delay_s;
    for (size_t i = 0; i < block->scan_count; i++)
        if (channel_is_railed(&detector->acquisition.ramp, block->ramp_codes[i]))
            ramp_faults_add(&marks->faults, RAMP_FAULT_RAILED,
                            (struct ramp_fault){
                                detector_time_s(detector, block->first_scan + i) + delay_s,
                                detector_time_s(detector, block->first_scan + i + 1) + delay_s, 1});
}

void marks_note_glitch(struct marks *marks, const struct ramp_glitch *glitch, bool has_settled)
{
    const struct channel *channel = &marks->setup->detector.acquisition.ramp;
    const double ramp_V = barrier_at(marks, channel_volts(channel, glitch->ramp_code));
    const double one_V = barrier_at(marks, channel_volts(channel, glitch->lowest_code));
    const double other_V = barrier_at(marks, channel_volts(channel, glitch->highest_code));
    /* A sign that only a preview has found must leave no trace. */
    const double sign = has_settled ? marks->sign : sign_from(marks, ramp_V);
    const double depth_V = fmax(sign * (ramp_V - one_V), sign * (ramp_V - other_V));
    const double delay_s = barrier_monitoring(marks->setup->barrier).delay_s;
    ramp_faults_add(&marks->faults, glitch->is_bridged ? RAMP_FAULT_GLITCH : RAMP_FAULT_EXCURSION,
                    (struct ramp_fault){glitch->from_s + delay_s, glitch->to_s + delay_s, depth_V});
}
