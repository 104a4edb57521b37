/* Points with error bars, gathered one by one for a plot. */
#pragma once

#include "daemon/analysis/report.h"
#include "tools/cli/plot.h"

struct points {
    size_t count;
    double *x, *y, *low, *high;
};

struct points points_new(size_t capacity);
void points_free(struct points *points);
void points_add(struct points *points, double x, double y, double low, double high);

/* A result's temperature and interval, which are NaN if it has none. */
void points_add_temperature(struct points *points, double x, const json_t *result,
                            struct temperature_unit unit);

struct plot_series points_series(const char *label, const struct points *points, int colour);
