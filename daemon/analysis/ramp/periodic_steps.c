#include "daemon/analysis/ramp/periodic_steps.h"

#include <complex.h>
#include <gsl/gsl_fft_real.h>
#include <math.h>
#include <stdlib.h>

#include "proto/memory.h"

#define PEAK_POWER 20.0  /* Over the mean. Noise reaches it once in 10^5 spectra. */
#define STRAY_SIGMAS 8.0 /* Noise never reaches it. */
#define SMALL_STEP_CODES 3.0

enum {
    FEWEST_VALUES = 64,
    FEWEST_STEPS = 8,
    LONGEST_SPECTRUM = 4096
};

/* The strongest frequency in radians per value, to half a bin; 0 if none stands out. */
static double find_peak(const double *residuals, size_t count)
{
    size_t length = LONGEST_SPECTRUM;
    while (length > count)
        length /= 2;
    double spectrum[LONGEST_SPECTRUM], total = 0, highest = 0;
    for (size_t i = 0; i < length; i++)
        spectrum[i] = residuals[(count - length) / 2 + i];
    gsl_fft_real_radix2_transform(spectrum, 1, length);
    size_t peak = 0;
    for (size_t k = 1; k < length / 2; k++) {
        const double power =
            spectrum[k] * spectrum[k] + spectrum[length - k] * spectrum[length - k];
        total += power;
        if (power > highest) {
            highest = power;
            peak = k;
        }
    }
    const bool stands_out = highest > PEAK_POWER * 2 * (total - highest) / (double)length;
    return stands_out && peak >= FEWEST_STEPS ? 2 * M_PI * (double)peak / (double)length : 0;
}

/* The complex amplitude of a frequency in residuals [first, end), with its phase at `centre`. */
static double complex amplitude(const double *residuals, size_t first, size_t end, double frequency,
                                double centre)
{
    const double complex turn = cexp(-I * frequency);
    double complex sum = 0, phase = cexp(-I * frequency * ((double)first - centre));
    for (size_t i = first; i < end; i++, phase *= turn)
        sum += residuals[i] * phase;
    return 2 * sum / (double)(end - first);
}

/* A wrong frequency shows as a drift of phase: first over a short reach, which is unambiguous. */
static double refine(const double *residuals, size_t count, double frequency)
{
    const size_t middle = count / 2;
    for (size_t reach = middle / 4; reach <= middle; reach *= 2) {
        const double complex early = amplitude(residuals, middle - reach, middle, frequency, 0);
        const double complex late = amplitude(residuals, middle, middle + reach, frequency, 0);
        frequency += carg(late * conj(early)) / (double)reach;
    }
    return frequency;
}

/* Steps leave (2 slope / frequency) sin(frequency (i - jump)) at each harmonic, less what averaging
 * takes. */
static double complex sawtooth_tone(double frequency, double slope, size_t codes_per_value)
{
    const double per_value = (double)codes_per_value;
    const double kept = sin(frequency / 2) / (per_value * sin(frequency / (2 * per_value)));
    return -I * kept * 2 * slope / frequency;
}

static bool match(const double *residuals, size_t count, size_t codes_per_value,
                  const struct cubic *cubic, struct periodic_steps *steps)
{
    const double peak = find_peak(residuals, count);
    if (peak == 0)
        return false;
    const double frequency = refine(residuals, count, peak), slope = cubic->coefficients[1];
    const double complex found = amplitude(residuals, 0, count, frequency, cubic->centre);

    const double complex ratio = found / sawtooth_tone(frequency, slope, codes_per_value);
    steps->period = 2 * M_PI / frequency;
    steps->first_jump = cubic->centre - carg(ratio) / frequency;
    if (fabs(cabs(ratio) - 1) >= 0.3)
        return false;

    /* A converter's uneven codes can make a ripple as high as small steps do, but not as sharp. */
    if (fabs(slope) * steps->period > SMALL_STEP_CODES || 2 * frequency > M_PI)
        return true;
    const double complex second = amplitude(residuals, 0, count, 2 * frequency, steps->first_jump);
    return creal(second / sawtooth_tone(2 * frequency, slope, codes_per_value)) > 0.5;
}

/* A burst of ringing can have a sawtooth's spectrum, but strays much further than a step. */
static bool stays_within_a_step(const double *residuals, size_t count, double step)
{
    const double most = step + STRAY_SIGMAS * sqrt(cubic_white_variance(residuals, count));
    for (size_t i = 0; i < count; i++)
        if (fabs(residuals[i]) > most)
            return false;
    return true;
}

bool periodic_steps_find(const double *values, size_t count, size_t codes_per_value,
                         const struct cubic *cubic, struct periodic_steps *steps)
{
    if (count < FEWEST_VALUES || cubic->residual_squares == 0)
        return false;
    double *residuals = memory_new(count, sizeof(double));
    for (size_t i = 0; i < count; i++)
        residuals[i] = values[i] - cubic_at(cubic, (double)i);
    const bool is_found =
        match(residuals, count, codes_per_value, cubic, steps) &&
        stays_within_a_step(residuals, count, fabs(cubic->coefficients[1]) * steps->period);
    free(residuals);
    return is_found;
}
