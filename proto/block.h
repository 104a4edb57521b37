/* Raw data as a device gave it: integer codes and clock ticks, and the calibration that gives
 * them meaning.
 *
 * A scan is one tick of the sample clock. Scan i lasts from i to i + 1 scan periods, and photon
 * ticks count from the start of scan 0.
 *
 * A list of escapes, or bins, has neither clock nor converter. Each of its rows is a scan, with the
 * voltage that its file gave. */
#pragma once

#include <jansson.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "proto/error.h"

enum detector_mode {
    DETECTOR_TIMESTAMPS, /* A clock tick for each photon. */
    DETECTOR_COUNTS,     /* The number of photons in each scan. */
    DETECTOR_ANALOG,     /* A sample of the detector's waveform in each scan. */
    DETECTOR_ESCAPES,    /* No times: a row for each escape, in any order. */
    DETECTOR_BINS,       /* No times: a row for each bin, with its centre and its counts. */
};

/* The names of the modes that have times, and so suit a device, in order, then NULL. */
extern const char *const detector_mode_names[];

/* An analog input: volts = sum of polynomial_V[k] (code - origin_code)^k. */
struct channel {
    double polynomial_V[4];
    double origin_code;
    int32_t max_code; /* Codes 0 and max_code are the rails. */
    double delay_s;   /* From the start of a scan to this channel's sample; may be negative. */
};

/* Without times, all but the mode is zero. */
struct acquisition {
    enum detector_mode mode;
    double scan_period_s;
    double tick_period_s;        /* Timestamps only. */
    double offset_uncertainty_s; /* Between photon and ramp clocks; 0 if they share a start. */
    struct channel ramp;
    struct channel detector; /* Counts use delay_s alone: counting for a scan begins then. */
    bool is_uncalibrated;    /* The device needs a calibration, and none was found. */
};

/* Consecutive scans, with every photon that fell in them. Blocks come in time order, and scan
 * numbers skipped between two blocks are a gap: data that was lost. */
struct block {
    uint64_t first_scan;
    size_t scan_count;             /* At least 1. */
    bool triggered;                /* The trigger fired at the start of first_scan. */
    const int32_t *ramp_codes;     /* NULL without times. */
    const int32_t *detector_codes; /* Counts or samples, one a scan; else NULL. */
    const uint64_t *photon_ticks;  /* Never decreasing; see acquisition_first_tick. */
    size_t photon_count;
    const double *voltages_V; /* Without times: finite, and before the barrier settings. */
};

/* A block that owns its data and grows. All zeros is an empty buffer. */
struct block_buffer {
    struct block block; /* A view of the contents; scan_count is 0 when empty. */
    int32_t *ramp_codes, *detector_codes;
    uint64_t *photon_ticks;
    double *voltages_V;
    size_t ramp_capacity, detector_capacity, photon_capacity, voltage_capacity;
};

/* `code` may be a mean of codes. */
double channel_volts(const struct channel *channel, double code);

static inline bool channel_is_railed(const struct channel *channel, int32_t code)
{
    return code <= 0 || code >= channel->max_code;
}

/* A linear channel whose codes 0 and max_code stand for low_V and high_V. */
struct channel channel_linear(double low_V, double high_V, int32_t max_code);

static inline bool detector_mode_has_times(enum detector_mode mode)
{
    return mode != DETECTOR_ESCAPES && mode != DETECTOR_BINS;
}

/* The first tick that belongs to `scan`. This alone decides which block holds a photon. */
uint64_t acquisition_first_tick(const struct acquisition *acquisition, uint64_t scan);

/* The stored form; it gives back every double exactly. */
json_t *acquisition_to_json(const struct acquisition *acquisition);
bool acquisition_from_json(json_t *json, struct acquisition *acquisition, struct error *error);

/* The first scan after the block. */
uint64_t block_end_scan(const struct block *block);

/* Whether the block holds the mode's kind of detector data, with no photon outside its scans. */
bool block_suits(const struct block *block, const struct acquisition *acquisition);

/* A view of scans [first_scan, end_scan), which must lie within the block. */
struct block block_slice(const struct block *block, const struct acquisition *acquisition,
                         uint64_t first_scan, uint64_t end_scan);

/* Whether `block` can be appended: the buffer is empty, or no gap or trigger lies between. */
bool block_buffer_accepts(const struct block_buffer *buffer, const struct block *block);
void block_buffer_append(struct block_buffer *buffer, const struct block *block);

/* Empties the buffer and keeps its memory. */
void block_buffer_clear(struct block_buffer *buffer);
void block_buffer_free(struct block_buffer *buffer);
