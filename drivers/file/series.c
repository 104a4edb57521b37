#include "drivers/file/series.h"

#include <math.h>
#include <stdlib.h>

#include "drivers/file/arrays.h"
#include "proto/memory.h"

struct series series_line(double start_s, double start_value, double end_s, double end_value)
{
    struct series line = {memory_new(2, sizeof(double)), memory_new(2, sizeof(double)), NULL, 2};
    line.time_s[0] = start_s;
    line.time_s[1] = end_s;
    line.values[0] = start_value;
    line.values[1] = end_value;
    return line;
}

static void reverse(struct series *series)
{
    array_reverse(series->time_s, series->count);
    if (series->values)
        array_reverse(series->values, series->count);
    for (size_t i = 0, k = series->count - 1; i < k; i++, k--) {
        const uint32_t line = series->lines[i];
        series->lines[i] = series->lines[k];
        series->lines[k] = line;
    }
}

bool series_order(struct series *series, const char *path, struct error *error)
{
    const double *time_s = series->time_s;
    size_t rises = 0, falls = 0, in_order = 1;
    while (in_order < series->count && time_s[in_order] >= time_s[in_order - 1])
        in_order++;
    if (in_order == series->count)
        return true;
    for (size_t i = 1; i < series->count; i++) {
        rises += time_s[i] > time_s[i - 1];
        falls += time_s[i] < time_s[i - 1];
    }
    if (falls > rises)
        reverse(series);
    for (size_t i = 1; i < series->count; i++)
        if (time_s[i] < time_s[i - 1])
            return FAIL(error, "%s:%u: time runs backwards, from %.12g s to %.12g s", path,
                        series->lines[i], time_s[i - 1], time_s[i]);
    return true;
}

void series_make_even(struct series *series, double period_s)
{
    series->start_s = series_time_s(series, 0);
    series->period_s = period_s;
    if (!series->is_borrowed)
        free(series->time_s);
    series->time_s = NULL;
}

double series_period_s(const struct series *series, size_t *culprit)
{
    const double *time_s = series->time_s;
    *culprit = series->count - 1;
    if (!time_s)
        return series->period_s;
    const double period_s = (time_s[series->count - 1] - time_s[0]) / (double)(series->count - 1);
    if (!(period_s > 0))
        return 0;

    double drift_s = 0, worst_step_s = 0;
    size_t repeats = 0;
    for (size_t i = 1; i < series->count; i++) {
        const double step_s = time_s[i] - time_s[i - 1];
        const double off_s = fabs(time_s[i] - time_s[0] - (double)(int64_t)i * period_s);
        drift_s = off_s > drift_s ? off_s : drift_s;
        repeats += step_s == 0;
        if (fabs(step_s - period_s) > worst_step_s) {
            worst_step_s = fabs(step_s - period_s);
            *culprit = i;
        }
    }
    /* One lost row shows as half a period. Times printed with too few digits repeat, and then may
     * be out by one of their own steps, which spans a limited number of rows. */
    const bool is_rounded = repeats > 2 + series->count / 100 && worst_step_s < 100 * period_s;
    return drift_s <= (is_rounded ? worst_step_s + period_s : 0.4 * period_s) &&
                   (is_rounded || worst_step_s < 0.6 * period_s)
               ? period_s
               : 0;
}

bool times_are_mostly_even(const double *times, size_t count)
{
    size_t alike = 0;
    for (size_t i = 2; i < count; i++) {
        const double step = times[i] - times[i - 1];
        alike += fabs(step - (times[i - 1] - times[i - 2])) < 0.2 * fabs(step);
    }
    return count > 2 && 10 * alike >= 9 * (count - 2);
}

double *series_resample(const struct series *series, double start_s, double period_s, size_t count)
{
    const double *values = series->values;
    double *resampled = array_new(count, sizeof(double));
    for (size_t i = 0, next = 1; i < count; i++) {
        const double at_s = start_s + (double)i * period_s;
        while (next + 1 < series->count && series_time_s(series, next) <= at_s)
            next++;
        const double before_s = series_time_s(series, next - 1);
        const double width_s = series_time_s(series, next) - before_s;
        const double share = width_s > 0 ? (at_s - before_s) / width_s : 1;
        resampled[i] = values[next - 1] + (share < 0   ? 0
                                           : share > 1 ? 1
                                                       : share) *
                                              (values[next] - values[next - 1]);
    }
    return resampled;
}

void series_free(struct series *series)
{
    if (!series->is_borrowed) {
        free(series->time_s);
        free(series->values);
        free(series->lines);
    }
    *series = (struct series){0};
}
