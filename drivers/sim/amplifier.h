/* The detector's analog signal as it is recorded: a pulse for each count, on a baseline that may
 * drift and hum, through a converter. */
#pragma once

#include "drivers/sim/counts.h"

struct sim_amplifier;

/* Both arguments must outlive it. */
struct sim_amplifier *sim_amplifier_new(const struct sim_setup *setup,
                                        const struct ramp_cycle *cycle);
void sim_amplifier_free(struct sim_amplifier *amplifier);

struct channel sim_amplifier_channel(const struct sim_amplifier *amplifier);

void sim_amplifier_begin(struct sim_amplifier *amplifier, uint64_t shot);

/* Takes the counts of these scans, which count from the cycle's start and must come in order. */
void sim_amplifier_sample(struct sim_amplifier *amplifier, struct counts *counts,
                          uint64_t first_scan, size_t scan_count, int32_t *codes);
