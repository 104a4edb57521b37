/* The ramp as it is recorded: with hum and noise, through a converter. */
#pragma once

#include "drivers/sim/ramp_cycle.h"

struct sim_monitor;

/* Both arguments must outlive it. */
struct sim_monitor *sim_monitor_new(const struct sim_setup *setup, const struct ramp_cycle *cycle);
void sim_monitor_free(struct sim_monitor *monitor);

struct channel sim_monitor_channel(const struct sim_monitor *monitor);

/* A nonlinear converter is another of its kind in each shot. */
void sim_monitor_begin(struct sim_monitor *monitor, uint64_t shot);

/* Scans count from the cycle's start, and must be taken in order. */
void sim_monitor_sample(struct sim_monitor *monitor, uint64_t first_scan, size_t scan_count,
                        int32_t *codes);
