/* The noise of a charge signal's bins, and the Kalman filter that whitens them.
 *
 * The flow of particles has shot noise, and passes a tail of one pole. If that is a phosphor's, its
 * photons add grain, and an amplifier blurs them with a second pole. The electronics add white
 * noise and a wander.
 *
 * Sizes are in the record's counts. A bin's `counts` are the sum of its samples above
 * charge_noise.level, and its `exposure` is their number. */
#pragma once

#include "daemon/fit/bins.h"

enum {
    CHARGE_BINS = 192,
    CHARGE_TONES = 3,
    HUM_HARMONICS = 4,
    CHARGE_TERMS = 2 + 2 * (HUM_HARMONICS + CHARGE_TONES), /* Of the baseline. */
    CURVE_TERMS = 3,                                       /* Temperature, offset and amplitude. */
    CHARGE_SERIES = CHARGE_TERMS + CURVE_TERMS,
    CHARGE_ROWS = CHARGE_BINS + 2 * HUM_HARMONICS, /* What is expected of the hum counts as data. */
    KALMAN_STATES = 4, /* The escapes' lead over their mean, the two poles, and the wander. */
};

struct charge_noise {
    /* The variance of a stretch over its signal: the charge of one particle, if all were alike. It
     * is the sum of `shot` and `grain`; for a record of counts it is 1, and all else is 0. */
    double per_signal;
    double shot;    /* The part that passes through the tail. */
    double grain;   /* The part that arises after it, as from a phosphor's single photons. */
    double regular; /* The escapes' own share of `shot`, which space charge evens out. */
    double tail_s;
    double blur_s;  /* The part of that time which is the amplifier's after a phosphor. */
    bool is_summed; /* An integrator follows the tail, and takes the place of the blur. */

    double white;            /* Variance of a sample. */
    double wander, wander_s; /* Another, and the time over which it is correlated. */
    double level;            /* Roughly the baseline's. */

    /* The amplitude to expect of the mains, or 0; and of its harmonics, as a share of that. */
    double hum, hum_harmonics, hum_rad_per_s;
    size_t tone_count; /* Of any size and frequency. */
    double tones_rad_per_s[CHARGE_TONES];

    double bin_s; /* Tones may be aliases, which hold only for multiples of this. */
};

#define CHARGE_NOISE_POISSON ((struct charge_noise){1})

/* What the shot noise follows: each bin's expected charge, and the share of the gaps between
 * escapes that is left to chance there. */
struct flow {
    double charge[CHARGE_BINS], chance[CHARGE_BINS];
};

/* What a pole leaves at a bin's end, and gives to its sum. */
struct stage {
    double kept, carried;  /* Of its state before. */
    double to_end, to_sum; /* Of an input that is spread over the bin. */
};

struct kalman {
    size_t count;
    size_t plain_count; /* So many first bins hold white noise alone, and need no filter. */
    struct kalman_step {
        struct stage tail, blur, wander;
        double lead_change;
        double light; /* The expected charge that leaves the tail. */
        double gain[KALMAN_STATES], inverse_sigma;
    } steps[CHARGE_BINS];
};

static inline double bins_sample_s(const struct bins *bins)
{
    return (bins->edge_s[1] - bins->edge_s[0]) / bins->exposure[0];
}

void kalman_build(const struct bins *bins, const struct charge_noise *noise,
                  const struct flow *flow, struct kalman *kalman);

/* Replaces each bin's value with what the earlier ones do not foretell, over its deviation. */
void kalman_whiten(const struct kalman *kalman, double (*series)[CHARGE_ROWS], size_t count);

/* The sum of the samples in each bin that a flow of `signal` gives. */
void kalman_respond(const struct kalman *kalman, const double *signal, double *output);

/* The excess kurtosis of a whitened bin. It is large where single particles stand out. */
double kalman_kurtosis(const struct kalman_step *step, const struct charge_noise *noise,
                       double charge);
