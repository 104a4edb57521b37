/* Values against time, taken from a table. */
#pragma once

#include "drivers/file/table.h"

struct series {
    double *time_s;  /* NULL if they are evenly spaced. */
    double *values;  /* NULL for the times of photons. */
    uint32_t *lines; /* Where each came from, if a message may need that. */
    size_t count;
    bool is_borrowed;         /* Its arrays are a table's. */
    double start_s, period_s; /* If they are evenly spaced; otherwise 0. */
};

static inline double series_time_s(const struct series *series, size_t index)
{
    return series->time_s ? series->time_s[index]
                          : series->start_s + (double)index * series->period_s;
}

/* Two points, which come from no line of a file. */
struct series series_line(double start_s, double start_value, double end_s, double end_value);

/* Reverses a series that is sorted latest first. Fails, with the line, if it is not sorted. */
bool series_order(struct series *series, const char *path, struct error *error);

/* Puts the samples on an exact grid, whatever rounding their times suffered in print. */
void series_make_even(struct series *series, double period_s);

/* The spacing of evenly spaced times, their rounding in print aside. Otherwise 0, and `*culprit`
 * is the index of the time that is most out of step with the one before. */
double series_period_s(const struct series *series, size_t *culprit);

/* Whether nine steps in ten are alike, as in a sampled trace even if it has lost rows. */
bool times_are_mostly_even(const double *times, size_t count);

/* Interpolates linearly at start_s + i period_s. The caller frees the result. */
double *series_resample(const struct series *series, double start_s, double period_s, size_t count);

void series_free(struct series *series);
