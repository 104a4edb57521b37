#include "daemon/analysis/hindsight.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/analysis/ramp/cubic.h"
#include "daemon/analysis/ramp/lag.h"
#include "daemon/analysis/ramp/ripple.h"
#include "daemon/fit/onset.h"
#include "proto/memory.h"

#define ANCHOR_COUNTS 30.0       /* After the onset: surely on the ramp that let the plasma go. */
#define LONGEST_HUM_PIECE_S 4e-4 /* A sixth of a period of the highest harmonic. */

enum {
    FEWEST_PIECES = 64,
    MOST_CONVERTER_CODES = 1 << 25,
};

static struct monitoring monitoring_of(const struct hindsight *hindsight)
{
    return barrier_monitoring(hindsight->marks->setup->barrier);
}

static struct course *fit_course(const struct hindsight *hindsight)
{
    const struct escapes_setup *setup = hindsight->marks->setup;
    const struct counting counting = {&hindsight->marks->record, true};
    struct onset onset;
    if (!onset_find(&counting, counting.record->mark_count - 1, &onset))
        return NULL;
    const struct acquisition *acquisition = &setup->detector.acquisition;
    const struct monitor monitor = {
        .levels = hindsight->levels,
        .code_V = fabs(acquisition->ramp.polynomial_V[1]),
        .has_own_codes = acquisition->ramp.max_code < MOST_CONVERTER_CODES,
        .sample_s = acquisition->scan_period_s,
        .smoothing_s = setup->smoothing_s,
        .hum = setup->hum,
    };
    const double time_s =
        onset_reach(&counting, &onset, ANCHOR_COUNTS).time_s - monitoring_of(hindsight).delay_s;
    struct course *course = memory_new(1, sizeof *course);
    if (course_fit(&monitor, time_s, course))
        return course;
    free(course);
    return NULL;
}

/* A filter remembers what came before the course, so it is given the cells as they are. */
static void add_earlier_pieces(const struct hindsight *hindsight, bool with_hum,
                               struct ramp_pieces *pieces)
{
    const struct levels *levels = hindsight->levels;
    for (size_t i = 0; levels_edge_s(levels, i) < hindsight->course->from_s; i++) {
        const double end_s = levels_edge_s(levels, i + 1), middle_s = end_s - levels->cell_s / 2;
        const double hum = with_hum ? 0 : course_hum_code(hindsight->course, middle_s);
        ramp_pieces_append(pieces,
                           (struct ramp_piece){.end_s = end_s, .codes = {levels->codes[i] - hum}});
    }
}

/* The course as the counts follow it. The caller frees the pieces. */
static struct ramp_pieces lagged_pieces(const struct hindsight *hindsight, bool with_hum)
{
    const struct course *course = hindsight->course;
    const struct monitoring monitoring = monitoring_of(hindsight);
    struct ramp_pieces pieces = {0}, lagged = {0};
    if (monitoring.filter_s > 0)
        add_earlier_pieces(hindsight, with_hum, &pieces);
    const double length_s = course->to_s - course->from_s;
    const size_t count = FEWEST_PIECES + (with_hum ? (size_t)(length_s / LONGEST_HUM_PIECE_S) : 0);
    const double step_s = length_s / (double)(3 * count);
    for (size_t i = 0; i < count; i++) {
        double codes[4];
        for (size_t k = 0; k < 4; k++) {
            const double time_s = course->from_s + (double)(3 * i + k) * step_s;
            codes[k] =
                course_ramp_code(course, time_s) + (with_hum ? course_hum_code(course, time_s) : 0);
        }
        const struct cubic cubic = cubic_fit(codes, 4);
        const double start_s = course->from_s + (double)(3 * i) * step_s;
        ramp_pieces_append(&pieces,
                           ramp_piece_of_cubic(&cubic, start_s, step_s, start_s + 3 * step_s));
    }
    struct lag lag = {monitoring.filter_s, monitoring.delay_s};
    lag_pass(&lag, &pieces, &lagged);
    lag_extend(&lag, &lagged);
    free(pieces.each);
    return lagged;
}

/* Marks [first, end). */
struct mark_span {
    size_t first, end;
};

/* A course that reaches an end of the monitor's record serves the marks beyond it too. */
static struct mark_span marks_on_course(const struct hindsight *hindsight)
{
    const struct tpar_record *record = &hindsight->marks->record;
    const struct levels *levels = hindsight->levels;
    const double delay_s = monitoring_of(hindsight).delay_s, to_s = hindsight->course->to_s;
    const bool is_last = to_s >= levels_edge_s(levels, levels->count);
    struct mark_span span = {0, record->mark_count};
    while (span.first < span.end &&
           record->time_s[span.first] < hindsight->course->from_s + delay_s)
        span.first++;
    while (!is_last && span.end > span.first && record->time_s[span.end - 1] > to_s + delay_s)
        span.end--;
    return span;
}

/* The barrier at each mark of the span. The caller frees it. */
static double *barriers_on_course_V(const struct hindsight *hindsight, struct mark_span span,
                                    bool with_hum)
{
    const struct ramp_pieces pieces = lagged_pieces(hindsight, with_hum);
    const double *time_s = hindsight->marks->record.time_s;
    double *barrier_V = memory_new(span.end - span.first, sizeof(double));
    for (size_t mark = span.first, i = 0; mark < span.end; mark++) {
        while (i + 1 < pieces.count && pieces.each[i].end_s < time_s[mark])
            i++;
        barrier_V[mark - span.first] =
            marks_barrier_V(hindsight->marks, ramp_piece_code(&pieces.each[i], time_s[mark]));
    }
    free(pieces.each);
    return barrier_V;
}

/* Replaces the values in the span, and shifts the others to join on. */
static void splice(double *values, size_t count, struct mark_span span, const double *inner)
{
    const size_t length = span.end - span.first;
    const double before = inner[0] - values[span.first];
    const double after = inner[length - 1] - values[span.end - 1];
    for (size_t i = 0; i < count; i++)
        values[i] = i < span.first ? values[i] + before
                    : i < span.end ? inner[i - span.first]
                                   : values[i] + after;
}

static void add_course_hum(struct hindsight *hindsight, struct mark_span span,
                           const double *clean_V)
{
    const size_t count = hindsight->marks->record.mark_count;
    double *own_V = barriers_on_course_V(hindsight, span, true);
    if (!hindsight->hum_V)
        hindsight->hum_V = memory_new(count, sizeof(double));
    for (size_t i = span.first; i < span.end; i++)
        own_V[i - span.first] += hindsight->hum_V[i] - clean_V[i - span.first];
    splice(hindsight->hum_V, count, span, own_V);
    free(own_V);
}

static void add_ripple(struct hindsight *hindsight)
{
    const struct course *course = hindsight->course;
    const struct monitoring monitoring = monitoring_of(hindsight);
    struct ripple ripple;
    if (!ripple_find(hindsight->levels, course, monitoring.filter_s, &ripple))
        return;
    const struct marks *marks = hindsight->marks;
    const double code = course_ramp_code(course, course->anchor_s);
    const double code_V = (marks_barrier_V(marks, code + 1) - marks_barrier_V(marks, code - 1)) / 2;
    if (!hindsight->hum_V)
        hindsight->hum_V = memory_new(marks->record.mark_count, sizeof(double));
    for (size_t i = 0; i < marks->record.mark_count; i++)
        hindsight->hum_V[i] +=
            code_V * ripple_code(&ripple, marks->record.time_s[i] - monitoring.delay_s);
    hindsight->is_hum_sure = true;
}

/* A particle that a barrier let go stays gone. `added_V` may be NULL. */
static void keep_falling(const struct tpar_record *record, const double *added_V, double *barrier_V)
{
    double lowest_V = INFINITY;
    for (size_t i = 0; i < record->mark_count; i++)
        barrier_V[i] = lowest_V = fmin(lowest_V, record->barrier_V[i] + (added_V ? added_V[i] : 0));
}

static void follow_course(struct hindsight *hindsight, struct marks *marks)
{
    const struct mark_span span = marks_on_course(hindsight);
    if (span.first == span.end)
        return;
    struct tpar_record *record = &marks->record;
    double *clean_V = barriers_on_course_V(hindsight, span, false);
    splice(record->barrier_V, record->mark_count, span, clean_V);
    keep_falling(record, NULL, record->barrier_V);
    if (hindsight->course->has_hum && marks->setup->hum != HUM_PICKUP)
        add_course_hum(hindsight, span, clean_V);
    free(clean_V);
    hindsight->is_hum_sure |= hindsight->course->is_hum_sure;
    if (marks->setup->hum != HUM_PICKUP)
        add_ripple(hindsight);

    /* These were faults of the pieces that the course replaces. */
    const double delay_s = monitoring_of(hindsight).delay_s;
    const double from_s = hindsight->course->from_s + delay_s;
    const double to_s =
        span.end == record->mark_count ? INFINITY : hindsight->course->to_s + delay_s;
    ramp_faults_clear(&marks->faults, RAMP_FAULT_ERROR, from_s, to_s);
    ramp_faults_clear(&marks->faults, RAMP_FAULT_HIDDEN_ESCAPES, from_s, to_s);
}

struct hindsight hindsight_revise(struct marks *marks, const struct levels *levels,
                                  const double *hum_V)
{
    struct tpar_record *record = &marks->record;
    struct hindsight hindsight = {marks, levels, .origin = marks->setup->hum, .is_hum_sure = hum_V};
    if (record->mark_count == 0)
        return hindsight;
    if (hum_V)
        hindsight.hum_V = memcpy(memory_new(record->mark_count, sizeof(double)), hum_V,
                                 record->mark_count * sizeof(double));
    if (!marks->has_steps && (hindsight.course = fit_course(&hindsight)))
        follow_course(&hindsight, marks);
    if (!hindsight.hum_V)
        return hindsight;

    if (hindsight.origin == HUM_UNKNOWN)
        hindsight.origin = hum_origin_find(record, hindsight.hum_V);
    if (hindsight.origin == HUM_REAL)
        keep_falling(record, hindsight.hum_V, record->barrier_V);
    if (hindsight.origin == HUM_UNKNOWN) {
        hindsight.other_V = memory_new(record->mark_count, sizeof(double));
        keep_falling(record, hindsight.hum_V, hindsight.other_V);
    }
    return hindsight;
}

void hindsight_free(struct hindsight *hindsight)
{
    free(hindsight->course);
    free(hindsight->hum_V);
    free(hindsight->other_V);
}

/* Behind a filter the slope is the monitor's mean over about twice the time constant. */
static double course_error(const struct hindsight *hindsight, double from_s, double to_s)
{
    const struct course *course = hindsight->course;
    if (!course)
        return 0;
    from_s = fmax(from_s - 2 * monitoring_of(hindsight).filter_s, course->from_s);
    to_s = fmin(to_s, course->to_s);
    if (from_s >= to_s)
        return 0;
    return course_move_error_codes(course, hindsight->origin == HUM_REAL, from_s, to_s) /
           fabs(course_ramp_code(course, to_s) - course_ramp_code(course, from_s));
}

/* The filter was taken to be at rest at first. If the monitor was moving, it may have lagged behind
 * already, and would have passed on this many more codes between two times. */
static double filter_start_codes(const struct hindsight *hindsight, double from_s, double to_s)
{
    const struct monitoring monitoring = monitoring_of(hindsight);
    const struct levels *levels = hindsight->levels;
    if (monitoring.filter_s == 0 || monitoring.is_exact || levels->count < 2)
        return 0;
    const size_t last = levels_cell_at(levels, monitoring.filter_s / 4 + levels->cell_s);
    const double codes_per_s = cubic_fit(levels->codes, last + 1).coefficients[1] / levels->cell_s;
    return codes_per_s * monitoring.filter_s *
           (exp(-fmax(from_s, 0) / monitoring.filter_s) -
            exp(-fmax(to_s, 0) / monitoring.filter_s));
}

double hindsight_slope_error(const struct hindsight *hindsight, size_t from_mark, size_t to_mark)
{
    if (!hindsight->marks)
        return 0;
    const struct tpar_record *record = &hindsight->marks->record;
    const double fall_V = record->barrier_V[from_mark] - record->barrier_V[to_mark];
    if (!(fall_V > 0))
        return 0;
    const double delay_s = monitoring_of(hindsight).delay_s;
    const double from_s = record->time_s[from_mark] - delay_s;
    const double to_s = record->time_s[to_mark] - delay_s;
    double error = course_error(hindsight, from_s, to_s);

    const double unsettled_codes = filter_start_codes(hindsight, from_s, to_s);
    if (unsettled_codes != 0) {
        const double code = hindsight->levels->codes[levels_cell_at(hindsight->levels, to_s)];
        error = hypot(error, (marks_barrier_V(hindsight->marks, code + unsettled_codes) -
                              marks_barrier_V(hindsight->marks, code)) /
                                 fall_V);
    }
    return error;
}
