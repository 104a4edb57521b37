#include "daemon/analysis/ramp/hum.h"

#include <gsl/gsl_fft_real.h>
#include <gsl/gsl_linalg.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <string.h>

#include "daemon/analysis/ramp/cubic.h"
#include "daemon/fit/dot.h"

#define NEW_TONE_POWER 25.0 /* Over that of noise, which reaches it once in 10^9 searches. */
#define KEPT_TONE_POWER 9.0
#define FAINTEST_CODES 0.5     /* The converter's own staircase makes fainter tones. */
#define CLOSEST_TONES_HZ 10.0  /* Twice what the longest stretch resolves. */
#define UNEXPLAINED_SHARE 0.03 /* Of the hum's power. Eight tones leave 0.07 of a sawtooth's. */

enum {
    MOST_CELLS = HUM_MOST_SEGMENTS * HUM_LONGEST_SEGMENT,
    SPECTRUM_LENGTH = 4096,
    TERMS_PER_TONE = 3, /* Cosine, sine and frequency. */
    MOST_TERMS = TERMS_PER_TONE * HUM_MOST_TONES,
    MOST_STEPS = 16,
};

/* A hum on trial, and what it and the cubics leave of the cells. */
struct trial {
    const struct hum_cells *cells;
    struct hum hum;
    double residuals[MOST_CELLS];
    double variances[HUM_MOST_SEGMENTS];
};

static double scan_of(const struct hum_cells *cells, double cell)
{
    return cells->first_scan + (cell + 0.5) * (double)cells->cell_scans - 0.5;
}

static double radians_per_scan(const struct hum_cells *cells, double frequency_Hz)
{
    return 2 * M_PI * frequency_Hz * cells->scan_period_s;
}

static bool is_in_band(const struct hum_cells *cells, double radians)
{
    return radians >= radians_per_scan(cells, HUM_LOWEST_HZ) &&
           radians <= radians_per_scan(cells, HUM_HIGHEST_HZ) &&
           radians * (double)cells->cell_scans <= 0.8 * M_PI;
}

/* The means, over the cells of a segment, of a tone of unit amplitude. */
static void sample_tone(const struct trial *trial, const struct tone *tone, size_t segment,
                        double complex *phasors)
{
    const struct hum_cells *cells = trial->cells;
    const double radians = tone->radians_per_scan, scans = (double)cells->cell_scans;
    const double first = scan_of(cells, (double)(segment * cells->segment_cells));
    const double kept = sin(radians * scans / 2) / (scans * sin(radians / 2));
    const double complex turn = cexp(I * radians * scans);
    double complex phasor = kept * cexp(I * radians * (first - trial->hum.origin_scan));
    for (size_t i = 0; i < cells->segment_cells; i++, phasor *= turn)
        phasors[i] = phasor;
}

/* Returns the variance of what is left. */
static double remove_cubic(double *values, size_t count)
{
    const struct cubic cubic = cubic_fit(values, count);
    for (size_t i = 0; i < count; i++)
        values[i] -= cubic_at(&cubic, (double)i);
    return cubic.residual_squares / (double)(count - 4);
}

static double rounding_variance(const struct hum_cells *cells)
{
    return 1 / (12 * (double)cells->cell_scans);
}

static void clean_segment(const struct trial *trial, size_t segment, double *cleaned)
{
    const size_t length = trial->cells->segment_cells;
    memcpy(cleaned, trial->cells->means + segment * length, length * sizeof(double));
    for (size_t k = 0; k < trial->hum.tone_count; k++) {
        double complex phasors[HUM_LONGEST_SEGMENT];
        sample_tone(trial, &trial->hum.tones[k], segment, phasors);
        for (size_t i = 0; i < length; i++)
            cleaned[i] -= creal(trial->hum.tones[k].amplitude * phasors[i]);
    }
}

static void find_residuals(struct trial *trial)
{
    const struct hum_cells *cells = trial->cells;
    const size_t length = cells->segment_cells;
    for (size_t segment = 0; segment < cells->segment_count; segment++) {
        double *residuals = trial->residuals + segment * length;
        clean_segment(trial, segment, residuals);
        trial->variances[segment] = fmax(remove_cubic(residuals, length), rounding_variance(cells));
    }
}

static void begin_trial(struct trial *trial, const struct hum *hum, const struct hum_cells *cells)
{
    *trial = (struct trial){.cells = cells, .hum = *hum};
    trial->hum.origin_scan =
        scan_of(cells, (double)(cells->segment_count * cells->segment_cells) / 2);
    for (size_t k = 0; k < hum->tone_count; k++)
        trial->hum.tones[k].amplitude *=
            cexp(I * hum->tones[k].radians_per_scan * (trial->hum.origin_scan - hum->origin_scan));
    find_residuals(trial);
}

static double total_weight(const struct trial *trial)
{
    double weight = 0;
    for (size_t segment = 0; segment < trial->cells->segment_count; segment++)
        weight += (double)trial->cells->segment_cells / trial->variances[segment];
    return weight;
}

/* How a segment's residuals depend on each term. */
static void find_slopes(const struct trial *trial, size_t segment,
                        double slopes[MOST_TERMS][HUM_LONGEST_SEGMENT])
{
    const size_t length = trial->cells->segment_cells;
    for (size_t k = 0; k < trial->hum.tone_count; k++) {
        double complex phasors[HUM_LONGEST_SEGMENT];
        sample_tone(trial, &trial->hum.tones[k], segment, phasors);
        double(*own)[HUM_LONGEST_SEGMENT] = slopes + TERMS_PER_TONE * k;
        for (size_t i = 0; i < length; i++) {
            const double scans =
                scan_of(trial->cells, (double)(segment * length + i)) - trial->hum.origin_scan;
            own[0][i] = creal(phasors[i]);
            own[1][i] = -cimag(phasors[i]);
            own[2][i] = -scans * cimag(trial->hum.tones[k].amplitude * phasors[i]);
        }
        for (size_t term = 0; term < TERMS_PER_TONE; term++)
            remove_cubic(own[term], length);
    }
}

/* One step of Gauss and Newton. A singular one leaves NaN, which drop_faint_tones clears. */
static void improve(struct trial *trial)
{
    const size_t length = trial->cells->segment_cells;
    const size_t terms = TERMS_PER_TONE * trial->hum.tone_count;
    double normal[MOST_TERMS * MOST_TERMS] = {0}, step[MOST_TERMS] = {0};
    for (size_t segment = 0; segment < trial->cells->segment_count; segment++) {
        double slopes[MOST_TERMS][HUM_LONGEST_SEGMENT];
        find_slopes(trial, segment, slopes);
        const double weight = 1 / trial->variances[segment];
        for (size_t row = 0; row < terms; row++) {
            step[row] += weight * dot(slopes[row], trial->residuals + segment * length, length);
            for (size_t column = 0; column <= row; column++)
                normal[row * terms + column] += weight * dot(slopes[row], slopes[column], length);
        }
    }

    size_t order[MOST_TERMS];
    gsl_permutation permutation = {terms, order};
    gsl_matrix_view matrix = gsl_matrix_view_array(normal, terms, terms);
    gsl_vector_view vector = gsl_vector_view_array(step, terms);
    gsl_linalg_pcholesky_decomp(&matrix.matrix, &permutation);
    gsl_linalg_pcholesky_svx(&matrix.matrix, &permutation, &vector.vector);
    for (size_t k = 0; k < trial->hum.tone_count; k++) {
        const double *own = step + TERMS_PER_TONE * k;
        trial->hum.tones[k].amplitude += own[0] + I * own[1];
        trial->hum.tones[k].radians_per_scan += own[2];
    }
}

static void drop_faint_tones(struct trial *trial)
{
    const double faintest = fmax(FAINTEST_CODES, 2 * sqrt(KEPT_TONE_POWER / total_weight(trial)));
    size_t kept = 0;
    for (size_t k = 0; k < trial->hum.tone_count; k++) {
        const struct tone tone = trial->hum.tones[k];
        if (cabs(tone.amplitude) > faintest && is_in_band(trial->cells, tone.radians_per_scan))
            trial->hum.tones[kept++] = tone;
    }
    trial->hum.tone_count = kept;
}

/* Each step shifts weight to the segments without a corner, until that has settled. */
static void fit_tones(struct trial *trial)
{
    for (int i = 0; i < MOST_STEPS && trial->hum.tone_count > 0; i++) {
        const double weight = total_weight(trial);
        improve(trial);
        drop_faint_tones(trial);
        find_residuals(trial);
        if (fabs(total_weight(trial) / weight - 1) < 0.01)
            return;
    }
}

static bool is_free_frequency(const struct trial *trial, double radians)
{
    for (size_t k = 0; k < trial->hum.tone_count; k++)
        if (fabs(radians - trial->hum.tones[k].radians_per_scan) <
            radians_per_scan(trial->cells, CLOSEST_TONES_HZ))
            return false;
    return is_in_band(trial->cells, radians);
}

/* Adds the highest peak in the spectrum of the residuals, if it stands out. */
static bool add_tone(struct trial *trial)
{
    const struct hum_cells *cells = trial->cells;
    double spectrum[SPECTRUM_LENGTH] = {0};
    for (size_t i = 0; i < cells->segment_count * cells->segment_cells; i++)
        spectrum[i] = trial->residuals[i] / trial->variances[i / cells->segment_cells];
    gsl_fft_real_radix2_transform(spectrum, 1, SPECTRUM_LENGTH);

    const double weight = total_weight(trial);
    const double offset_scans = trial->hum.origin_scan - scan_of(cells, 0);
    double highest = NEW_TONE_POWER * weight;
    struct tone tone = {0};
    for (size_t k = 1; k < SPECTRUM_LENGTH / 2; k++) {
        const double radians = 2 * M_PI * (double)k / (double)(SPECTRUM_LENGTH * cells->cell_scans);
        const double real = spectrum[k], imaginary = spectrum[SPECTRUM_LENGTH - k];
        const double power = real * real + imaginary * imaginary;
        if (power > highest && is_free_frequency(trial, radians)) {
            highest = power;
            tone = (struct tone){radians, 2 * (real + I * imaginary) / weight *
                                              cexp(I * radians * offset_scans)};
        }
    }
    if (tone.radians_per_scan > 0)
        trial->hum.tones[trial->hum.tone_count++] = tone;
    return tone.radians_per_scan > 0;
}

/* From the median second difference over `lag` cells, which is blind to steps and corners. For
 * white noise it is 1.65 standard deviations. */
static double bend_variance(const double *values, size_t count, size_t lag)
{
    double bends[HUM_LONGEST_SEGMENT];
    for (size_t i = 2 * lag; i < count; i++)
        bends[i - 2 * lag] = fabs(values[i] - 2 * values[i - lag] + values[i - 2 * lag]);
    return pow(gsl_stats_median(bends, 1, count - 2 * lag) / 1.65, 2);
}

/* A sequence that repeats quickly is a sum of tones too, but they would bend its straight parts. */
static bool bends_ramp(const struct hum_cells *cells, const double *means, const double *cleaned)
{
    const size_t length = cells->segment_cells;
    for (size_t lag = 1; lag <= length / 16; lag *= 2)
        if (bend_variance(cleaned, length, lag) >
            4 * (bend_variance(means, length, lag) + rounding_variance(cells)))
            return true;
    return false;
}

/* Equal steps are a slope and a sawtooth, whose every harmonic peaks at twice the slope's speed.
 * That tells them from hum even where noise hides their edges. */
static bool is_staircase(const struct trial *trial, const double *cleaned)
{
    const struct hum_cells *cells = trial->cells;
    const struct cubic cubic = cubic_fit(cleaned, cells->segment_cells);
    const double length = (double)cells->segment_cells;
    const double codes_per_scan =
        fabs(cubic_at(&cubic, length) - cubic_at(&cubic, 0)) / (length * (double)cells->cell_scans);
    const struct tone *tones = trial->hum.tones;
    const size_t harmonics = is_in_band(cells, 2 * tones[0].radians_per_scan) ? 2 : 1;
    for (size_t k = 0; k < harmonics; k++)
        if (k >= trial->hum.tone_count ||
            fabs(cabs(tones[k].amplitude) * tones[k].radians_per_scan - 2 * codes_per_scan) >
                codes_per_scan / 2)
            return false;
    return true;
}

/* Tones can mimic a corner or two, but are then out of place elsewhere. True hum is all but the
 * noise of one segment at least, much of another, and missing from none. */
static bool explains_cells(const struct trial *trial)
{
    const struct hum_cells *cells = trial->cells;
    double power = 0;
    for (size_t k = 0; k < trial->hum.tone_count; k++)
        power += pow(cabs(trial->hum.tones[k].amplitude), 2) / 2;
    size_t explained = 0, improved = 0;
    for (size_t segment = 0; segment < cells->segment_count; segment++) {
        const double *means = cells->means + segment * cells->segment_cells;
        double cleaned[HUM_LONGEST_SEGMENT];
        clean_segment(trial, segment, cleaned);
        const double noise =
            bend_variance(means, cells->segment_cells, 1) + rounding_variance(cells);
        const double after = trial->variances[segment];
        const double before =
            cubic_fit(means, cells->segment_cells).residual_squares / (double)cells->segment_cells;
        /* A corner can cancel much of a segment's hum, so only a smooth one can lack it. */
        const bool is_smooth = before < 4 * noise + UNEXPLAINED_SHARE * power;
        const bool lacks_hum = after > 2 * (before + noise) || power > 4 * (before + noise);
        if ((is_smooth && lacks_hum) || bends_ramp(cells, means, cleaned))
            return false;
        const bool is_explained = after < 1.5 * noise + UNEXPLAINED_SHARE * before;
        explained += is_explained && !is_staircase(trial, cleaned);
        improved += is_explained || after < before / 4;
    }
    return explained >= 1 && improved >= 2;
}

void hum_follow(struct hum *hum, const struct hum_cells *cells)
{
    if (hum->tone_count == 0)
        return;
    struct trial trial;
    begin_trial(&trial, hum, cells);
    fit_tones(&trial);
    if (explains_cells(&trial))
        *hum = trial.hum;
}

void hum_search(struct hum *hum, const struct hum_cells *cells)
{
    struct trial trial;
    begin_trial(&trial, hum, cells);
    /* Enough tones would fit anything in a short stretch. */
    const size_t most = (size_t)fmin(2 * ((double)cells->segment_count - 1), HUM_MOST_TONES);
    for (size_t count = hum->tone_count;
         count < most && count == trial.hum.tone_count && add_tone(&trial); count++)
        fit_tones(&trial);
    if (trial.hum.tone_count > 0 && explains_cells(&trial))
        *hum = trial.hum;
}

struct hum hum_low_passed(const struct hum *hum, double time_constant_scans)
{
    struct hum passed = *hum;
    for (size_t k = 0; k < hum->tone_count; k++)
        passed.tones[k].amplitude /= 1 + I * hum->tones[k].radians_per_scan * time_constant_scans;
    return passed;
}

double hum_at(const struct hum *hum, double scan)
{
    double codes = 0;
    for (size_t k = 0; k < hum->tone_count; k++)
        codes += creal(hum->tones[k].amplitude *
                       cexp(I * hum->tones[k].radians_per_scan * (scan - hum->origin_scan)));
    return codes;
}
