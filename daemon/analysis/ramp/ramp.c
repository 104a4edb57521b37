#include "daemon/analysis/ramp/ramp.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/analysis/ramp/glitches.h"
#include "daemon/analysis/ramp/periodic_steps.h"
#include "daemon/analysis/ramp/plateaus.h"
#include "proto/memory.h"

#define SPLIT_F 6.0 /* White noise passes this F ratio once in 10^4 fits. */

/* Of the rms that kinks pass for. Noise bends less once in 60 points. */
#define STRAIGHT_SHARE 0.05

/* Codes are averaged into points, and points settle a frame at a time. */
enum {
    BEATS_PER_FRAME = 16,
    MAX_FRAME_POINTS = 4096,
    MAX_FRAME_SCANS = 1 << 16,
    KEPT_FRAMES = 4,
    SHORTEST_PIECE = 4,
    SHORT_STRETCH = 64,
};

struct ramp {
    bool is_exact;
    size_t scans_per_point, frame_points;
    double point_period_s;
    double first_point_s; /* The time of points[0]. */

    double *points;
    size_t point_count, settled_count;
    double code_sum; /* Of the point being gathered. */
    size_t code_count;

    struct levels levels; /* Of the settled points. */
    struct glitch_search glitch_search;
    struct plateaus plateaus;
    bool is_stepping; /* In the last frame that settled. */
    bool seeks_regular_steps, had_regular_steps;
};

/* The points that a fit goes through. */
struct stretch {
    size_t first, count;
};

struct ramp *ramp_new(const struct acquisition *acquisition, double smoothing_s, bool is_exact)
{
    const double period_s = acquisition->scan_period_s;
    const double frame_scans = fmin(smoothing_s / (2 * period_s), MAX_FRAME_SCANS);
    const double per_point = fmax(ceil(frame_scans / MAX_FRAME_POINTS), 1);
    const double beat_points = fmax(floor(frame_scans / (per_point * BEATS_PER_FRAME)), 1);
    struct ramp *ramp = memory_new(1, sizeof *ramp);
    *ramp = (struct ramp){
        .is_exact = is_exact,
        .scans_per_point = (size_t)per_point,
        .frame_points = (size_t)beat_points * BEATS_PER_FRAME,
        .point_period_s = per_point * period_s,
        .first_point_s = acquisition->ramp.delay_s + (per_point - 1) / 2 * period_s,
    };
    ramp->points = memory_new(KEPT_FRAMES * ramp->frame_points, sizeof(double));
    ramp->levels =
        (struct levels){ramp->first_point_s - ramp->point_period_s / 2, ramp->point_period_s};
    /* Half a frame always lies beyond what has settled. */
    ramp->glitch_search = glitch_search_begin(is_exact ? 0 : ramp->frame_points / 2);
    return ramp;
}

void ramp_free(struct ramp *ramp)
{
    if (!ramp)
        return;
    plateaus_free(&ramp->plateaus);
    free(ramp->levels.codes);
    free(ramp->points);
    free(ramp);
}

size_t ramp_beat_scans(const struct ramp *ramp)
{
    return ramp->frame_points / BEATS_PER_FRAME * ramp->scans_per_point;
}

void ramp_add(struct ramp *ramp, const double *codes, size_t count)
{
    const size_t per_point = ramp->scans_per_point;
    const double weight = 1 / (double)per_point;
    assert(ramp->point_count + (ramp->code_count + count) / per_point <=
           KEPT_FRAMES * ramp->frame_points);
    for (size_t i = 0; i < count; i++) {
        ramp->code_sum += codes[i];
        if (++ramp->code_count == per_point) {
            ramp->points[ramp->point_count++] = ramp->code_sum * weight;
            ramp->code_sum = 0;
            ramp->code_count = 0;
        }
    }
}

static double time_of(const struct ramp *ramp, double point)
{
    return ramp->first_point_s + point * ramp->point_period_s;
}

bool ramp_bridge_glitch(struct ramp *ramp, struct ramp_glitch *found)
{
    struct glitch glitch;
    if (!glitch_search_bridge(&ramp->glitch_search, ramp->points, ramp->point_count, &glitch))
        return false;
    /* Unless it spans a whole point, it may have been one scan, which the mean has diluted. */
    const double dilution = glitch.end - glitch.first > 2 ? 1 : (double)ramp->scans_per_point;
    *found = (struct ramp_glitch){
        .from_s = time_of(ramp, (double)glitch.first - 1),
        .to_s = time_of(ramp, (double)glitch.end),
        .ramp_code = glitch.ramp_code,
        .lowest_code = glitch.ramp_code + dilution * glitch.lowest_codes,
        .highest_code = glitch.ramp_code + dilution * glitch.highest_codes,
        .is_bridged = glitch.is_bridged,
    };
    return true;
}

void ramp_pieces_append(struct ramp_pieces *pieces, struct ramp_piece piece)
{
    pieces->each =
        memory_reserve(pieces->each, &pieces->capacity, pieces->count + 1, sizeof *pieces->each);
    pieces->each[pieces->count++] = piece;
}

/* Twice the piece's length and centred on it, as far as the data allow. */
static struct stretch stretch_around(const struct ramp *ramp, size_t first, size_t length)
{
    const size_t count = 2 * length < ramp->point_count ? 2 * length : ramp->point_count;
    const size_t start = first > length / 2 ? first - length / 2 : 0;
    return (struct stretch){start + count > ramp->point_count ? ramp->point_count - count : start,
                            count};
}

/* A cubic, and how its residuals compare with the noise. */
struct trial {
    size_t first, length; /* The points that it is to serve. */
    struct stretch stretch;
    struct cubic cubic;
    double variance, white_variance;
    bool is_dithered;
    bool is_rounding; /* All that it misses is the converter's own staircase. */
};

static struct trial try_cubic(const struct ramp *ramp, size_t first, size_t length)
{
    struct trial trial = {first, length, stretch_around(ramp, first, length)};
    const double *points = ramp->points + trial.stretch.first;
    const size_t count = trial.stretch.count;
    trial.cubic = cubic_fit(points, count);
    trial.variance = trial.cubic.residual_squares / fmax((double)count - 4, 1);
    trial.white_variance = cubic_white_variance(points, count);
    trial.is_dithered =
        trial.white_variance * (double)ramp->scans_per_point > DITHER_CODES * DITHER_CODES;
    trial.is_rounding =
        !trial.is_dithered && trial.variance < 1.2 * ROUNDING_VARIANCE + trial.white_variance;
    return trial;
}

static bool halves_fit_better(const struct ramp *ramp, const struct trial *trial)
{
    const double *points = ramp->points + trial->stretch.first;
    const size_t count = trial->stretch.count, half = count / 2;
    if (trial->is_rounding || count < 12)
        return false;
    const double apart = cubic_fit(points, half).residual_squares +
                         cubic_fit(points + half, count - half).residual_squares;
    return (trial->cubic.residual_squares - apart) / 4 > SPLIT_F * apart / (double)(count - 8);
}

static double level_noise_codes(const struct trial *trial)
{
    return 2 * sqrt(trial->white_variance / (double)trial->stretch.count);
}

static double level_error_codes(const struct trial *trial)
{
    const double count = (double)trial->stretch.count;
    const double travel = fabs(trial->cubic.coefficients[1]) * count;
    double error = 2 * sqrt(trial->variance / count);
    if (!trial->is_dithered)
        error = fmax(error, sqrt(ROUNDING_VARIANCE) / fmax(travel, 1));
    return 4 * error > 0.03 * travel ? error : 0;
}

/* Straight lines from point to point, which do not ring at a corner as a cubic does. */
static void join_points(const struct ramp *ramp, size_t first, size_t length, double noise_codes,
                        struct ramp_pieces *pieces)
{
    for (size_t i = first ? first : 1; i <= first + length && i < ramp->point_count; i++) {
        const double rise = ramp->points[i] - ramp->points[i - 1];
        ramp_pieces_append(
            pieces, (struct ramp_piece){
                        .end_s = time_of(ramp, fmin((double)i, (double)(first + length) - 0.5)),
                        .origin_s = time_of(ramp, (double)i),
                        .codes = {ramp->points[i], rise / ramp->point_period_s},
                        .error_codes = noise_codes > 0.03 * fabs(rise) ? noise_codes : 0,
                        .noise_codes = noise_codes,
                    });
    }
}

/* Particles leave just after a jump, and the place of the next jump is uncertain. So a plateau's
 * piece ends this share of its length before the plateau does. */
#define PLATEAU_MARGIN 0.25

static bool add_regular_steps(struct ramp *ramp, const struct trial *trial,
                              struct ramp_pieces *pieces)
{
    const struct stretch stretch = trial->stretch;
    struct periodic_steps steps;
    if (!ramp->seeks_regular_steps || trial->is_rounding ||
        !periodic_steps_find(ramp->points + stretch.first, stretch.count, ramp->scans_per_point,
                             &trial->cubic, &steps))
        return false;
    /* Steps of one code are the converter's own, unless noise would have blurred those. */
    if (!trial->is_dithered && fabs(trial->cubic.coefficients[1]) * steps.period < LEAST_STEP_CODES)
        return false;
    const double offset = (double)stretch.first;
    const double first = (double)trial->first - 0.5 - offset;
    const double end = fmin(first + (double)trial->length, (double)stretch.count - 0.5);
    const double some_end = steps.first_jump - PLATEAU_MARGIN * steps.period;
    for (int64_t k = (int64_t)ceil((first - some_end) / steps.period);; k++) {
        const double own_end = some_end + (double)k * steps.period;
        if (own_end >= end)
            break;
        const double middle = own_end - (0.5 - PLATEAU_MARGIN) * steps.period;
        ramp_pieces_append(
            pieces,
            (struct ramp_piece){.end_s = time_of(ramp, offset + own_end),
                                .is_plateau = true,
                                .origin_s = time_of(ramp, offset + middle - steps.period / 2),
                                .codes = {cubic_at(&trial->cubic, middle)},
                                .error_codes = level_error_codes(trial),
                                .noise_codes = level_noise_codes(trial)});
    }
    ramp->had_regular_steps = true;
    return true;
}

struct ramp_piece ramp_piece_of_cubic(const struct cubic *cubic, double first_s, double step_s,
                                      double end_s)
{
    struct ramp_piece piece = {.end_s = end_s, .origin_s = first_s + cubic->centre * step_s};
    double per_s = 1;
    for (size_t k = 0; k < 4; k++, per_s /= step_s)
        piece.codes[k] = cubic->coefficients[k] * per_s;
    return piece;
}

/* Straight stretches between kinks, with no noise on them, as a table that is played out gives. */
static bool has_kinks(const struct ramp *ramp, const struct trial *trial)
{
    const double *points = ramp->points + trial->stretch.first;
    const double straight_codes = STRAIGHT_SHARE * sqrt(trial->white_variance);
    if (straight_codes < 1 || trial->variance < 4 * trial->white_variance)
        return false;
    size_t straight = 0;
    for (size_t i = 2; i < trial->stretch.count; i++)
        straight += fabs(points[i] - 2 * points[i - 1] + points[i - 2]) < straight_codes;
    return 2 * straight > trial->stretch.count;
}

static void add_curve(const struct ramp *ramp, const struct trial *trial,
                      struct ramp_pieces *pieces)
{
    if (has_kinks(ramp, trial)) {
        join_points(ramp, trial->first, trial->length, 0, pieces);
        return;
    }
    struct ramp_piece piece = ramp_piece_of_cubic(
        &trial->cubic, time_of(ramp, (double)trial->stretch.first), ramp->point_period_s,
        time_of(ramp, (double)(trial->first + trial->length) - 0.5));
    piece.error_codes = level_error_codes(trial);
    piece.noise_codes = level_noise_codes(trial);
    ramp_pieces_append(pieces, piece);
}

/* `noise_variance` is that of the whole frame: a short stretch cannot tell a corner from noise. */
static void fit_halves(struct ramp *ramp, const struct trial *whole, double noise_variance,
                       struct ramp_pieces *pieces)
{
    const size_t starts[3] = {whole->first, whole->first + whole->length / 2,
                              whole->first + whole->length};
    for (size_t i = 0; i < 2 && starts[i] < ramp->point_count; i++) {
        const struct trial half = try_cubic(ramp, starts[i], starts[i + 1] - starts[i]);
        const bool has_corner = half.stretch.count <= SHORT_STRETCH && !half.is_rounding &&
                                half.variance > 4 * noise_variance;
        if (half.length > SHORTEST_PIECE && (has_corner || halves_fit_better(ramp, &half)))
            fit_halves(ramp, &half, noise_variance, pieces);
        else if (has_corner)
            join_points(ramp, half.first, half.length, sqrt(noise_variance), pieces);
        else if (!add_regular_steps(ramp, &half, pieces))
            add_curve(ramp, &half, pieces);
    }
}

static void add_plateaus(const struct ramp *ramp, size_t first, size_t end, size_t offset,
                         struct ramp_pieces *pieces)
{
    for (size_t i = 0; i < ramp->plateaus.count; i++) {
        const struct plateau plateau = ramp->plateaus.each[i];
        const size_t last = offset + plateau.end - 1;
        if (last < first || last >= end)
            continue;
        const double length = (double)(plateau.end - plateau.first);
        const size_t left = i ? ramp->plateaus.each[i - 1].end : 0;
        const double jump = (double)(left + plateau.first) / 2 - 0.5;
        const double margin = last + 1 < ramp->point_count
                                  ? fmin(length, (double)ramp->frame_points) * PLATEAU_MARGIN
                                  : 0;
        ramp_pieces_append(pieces, (struct ramp_piece){
                                       .end_s = time_of(ramp, (double)last + 0.5 - margin),
                                       .is_plateau = true,
                                       .origin_s = time_of(ramp, (double)offset + jump),
                                       .codes = {plateau.level},
                                       .error_codes = ramp->plateaus.noise / sqrt(length),
                                       .noise_codes = ramp->plateaus.noise / sqrt(length),
                                   });
    }
}

/* Appends the pieces of the frame at `first`, and returns whether it has irregular steps. */
static bool fit_frame(struct ramp *ramp, size_t first, bool was_stepping,
                      struct ramp_pieces *pieces)
{
    const size_t length = ramp->frame_points;
    if (ramp->is_exact) {
        join_points(ramp, first, length, 0, pieces);
        return false;
    }
    const struct trial trial = try_cubic(ramp, first, length);
    const bool is_one_curve = !halves_fit_better(ramp, &trial);
    if (is_one_curve && add_regular_steps(ramp, &trial, pieces))
        return false;

    const struct stretch stretch = trial.stretch;
    const bool is_white =
        trial.is_rounding ||
        trial.variance < trial.white_variance * (1 + 5 / sqrt((double)stretch.count));
    const bool is_stepping = (was_stepping || !is_white) &&
                             plateaus_find(ramp->points + stretch.first, stretch.count,
                                           ramp->scans_per_point, &ramp->plateaus) &&
                             (was_stepping || ramp->plateaus.count > 1);
    if (is_stepping)
        add_plateaus(ramp, first, first + length, stretch.first, pieces);
    else if (is_one_curve)
        add_curve(ramp, &trial, pieces);
    else
        fit_halves(ramp, &trial, trial.white_variance, pieces);
    return is_stepping;
}

bool ramp_settle(struct ramp *ramp, struct ramp_pieces *pieces)
{
    const size_t length = ramp->frame_points;
    if (ramp->point_count < ramp->settled_count + length + length / 2)
        return false;
    pieces->count = 0;
    ramp->seeks_regular_steps = true;
    ramp->is_stepping = fit_frame(ramp, ramp->settled_count, ramp->is_stepping, pieces);
    levels_add(&ramp->levels, ramp->points + ramp->settled_count, length);
    ramp->settled_count += length;

    if (ramp->settled_count > 2 * length) {
        ramp->point_count -= length;
        ramp->settled_count -= length;
        glitch_search_drop(&ramp->glitch_search, length);
        ramp->first_point_s = time_of(ramp, (double)length);
        memmove(ramp->points, ramp->points + length, ramp->point_count * sizeof(double));
    }
    return true;
}

double ramp_settled_s(const struct ramp *ramp)
{
    return time_of(ramp,
                   (double)ramp->settled_count - (double)ramp->frame_points * PLATEAU_MARGIN - 1);
}

void ramp_preview(struct ramp *ramp, bool is_final, struct ramp_pieces *pieces)
{
    pieces->count = 0;
    ramp->seeks_regular_steps = is_final || ramp->had_regular_steps;
    bool is_stepping = ramp->is_stepping;
    for (size_t first = ramp->settled_count; first < ramp->point_count; first += ramp->frame_points)
        is_stepping = fit_frame(ramp, first, is_stepping, pieces);
}

const struct levels *ramp_finish_levels(struct ramp *ramp)
{
    levels_add(&ramp->levels, ramp->points + ramp->settled_count,
               ramp->point_count - ramp->settled_count);
    return &ramp->levels;
}
