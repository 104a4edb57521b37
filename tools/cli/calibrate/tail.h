/* The response time, from the spectrum of fluctuations.
 *
 * A tail of time constant t shapes the spectrum by 1 / (1 + w^2 t^2). It smooths an analog signal,
 * ties the photons of one particle together, and hides the regularity of escapes. Which of these
 * prevails sets only the size and sign of that term, so both are left free. */
#pragma once

#include "tools/cli/calibrate/least_squares.h"
#include "tools/cli/calibrate/warm_shot.h"

enum tail_verdict {
    TAIL_UNSEEN,   /* The fluctuations say nothing. */
    TAIL_TOO_FAST, /* It is under `limit_s`. */
    TAIL_MEASURED,
    TAIL_OF_AFTERPULSES, /* The same, but the first count of each particle is prompt. */
    TAIL_TOO_SLOW,       /* It is as long as the stretches, or the signal wanders. */
    TAIL_MISFIT,         /* No one or two tails give the spectrum. */
};

/* A spectrum with its fit, to draw. Charge is in units of that from one escape. */
struct spectrum_view {
    size_t count;
    double frequency_Hz[BANDS], power[BANDS], error[BANDS], fitted[BANDS];
};

struct tail {
    enum tail_verdict verdict;
    struct estimate time_s; /* Of two tails, the root of their summed squares. */
    double limit_s;
    double shorter_s;              /* The second tail, or 0. */
    double bend_over_rise;         /* Of the shot noise, at the highest frequencies that show it. */
    struct spectrum_view views[2]; /* Of the rise, and past the bend, at the first shot's speed. */
};

/* TAIL_TOO_FAST holds only if the escapes' regularity shows in bend_over_rise. If it does not,
 * something delays them, and a fainter sign of it is to be believed: that is `expects_delay`. */
struct tail tail_measure(const struct shot_set *shots, bool expects_delay);
