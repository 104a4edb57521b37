/* The heights of the pulses in an analog signal, down to just above its noise. */
#pragma once

#include "daemon/analysis/pulses/discriminator.h"
#include "proto/block.h"

enum {
    PULSE_CLASSES = 48, /* Each is the root of two higher than the last, from 0.1 mV. */
    PULSE_LEAD_IN = 1024,
};

/* All zeros but the first field has seen nothing. */
struct pulses {
    double volts_per_code; /* Negative for pulses that go down. */
    double lead_in_V[PULSE_LEAD_IN];
    size_t sample_count;
    double noise_V;
    struct discriminator discriminator;
    uint64_t counts[PULSE_CLASSES], total;
};

void pulses_add(struct pulses *pulses, const int32_t *codes, size_t count);

/* The lower edge of a class. */
double pulses_class_V(size_t index);

/* Half the median height, and clear of the noise; NaN without pulses. */
double pulses_threshold_V(const struct pulses *pulses);
