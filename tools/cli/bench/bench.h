/* The benchmarks. Each adds rows to a table: the time of ours beside that of a baseline. */
#pragma once

#include <jansson.h>
#include <stdbool.h>

#include "proto/error.h"

struct bench {
    json_t *rows;
    const char *folder; /* Empty, and on the disk that is to be measured. */
};

/* Returns the new row, for more figures. Its ratio is the baseline's time over ours. */
json_t *bench_add_row(struct bench *bench, const char *name, double ours_s, const char *baseline,
                      double baseline_s);

/* Reorders `values`. The median is the share 0.5. */
double bench_quantile(double *values, size_t count, double share);

/* Times whole live estimates: window, fit, interval, goodness and warnings. False if the warm and
 * the cold ones disagree. */
struct sample;
bool bench_time_estimates(struct sample *sample, double *warm_s, double *cold_s);

/* Each fails if the two sides do not give the same answer, or if something cannot be opened. */
bool bench_cold_fit(struct bench *bench, struct error *error);
bool bench_warm_refit(struct bench *bench, struct error *error);
bool bench_shot(struct bench *bench, struct error *error);
bool bench_trap(struct bench *bench, struct error *error);
bool bench_latency(struct bench *bench, struct error *error);
bool bench_intake(struct bench *bench, struct error *error);
