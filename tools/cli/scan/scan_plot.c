#include "tools/cli/scan/scan_plot.h"

#include <stdlib.h>

#include "proto/memory.h"
#include "tools/cli/plot.h"

struct marks {
    size_t count;
    double *x, *y, *low, *high;
};

static struct marks marks_new(size_t most)
{
    double *values = memory_new(4 * most + 1, sizeof *values);
    return (struct marks){0, values, values + most, values + 2 * most, values + 3 * most};
}

static void mark(struct marks *marks, double value, const json_t *result, double per_K)
{
    const json_t *temperature_K = json_object_get(result, "temperature_K");
    const json_t *interval_K = json_object_get(result, "interval_K");
    if (!json_is_number(temperature_K))
        return;
    const size_t i = marks->count++;
    marks->x[i] = value;
    marks->y[i] = per_K * json_number_value(temperature_K);
    marks->low[i] = per_K * json_number_value(json_array_get(interval_K, 0));
    marks->high[i] = per_K * json_number_value(json_array_get(interval_K, 1));
}

static struct plot_series with_bars(const char *label, const struct marks *marks, int colour)
{
    return (struct plot_series){marks->count ? label : NULL,
                                PLOT_POINTS,
                                marks->count,
                                marks->x,
                                marks->y,
                                marks->low,
                                marks->high,
                                colour};
}

void scan_plot_write(FILE *file, const json_t *scan, struct scan_axes axes)
{
    const json_t *points = json_object_get(scan, "points"), *point;
    size_t run_count = 0, index;
    json_array_foreach (points, index, point)
        run_count += json_array_size(json_object_get(point, "runs"));

    struct marks runs = marks_new(run_count), sound = marks_new(run_count),
                 averaged = marks_new(run_count), doubtful = marks_new(run_count);
    json_array_foreach (points, index, point) {
        const double value = json_number_value(json_object_get(point, "value"));
        const json_t *each = json_object_get(point, "runs");
        for (size_t i = 0; json_array_size(each) > 1 && i < json_array_size(each); i++)
            mark(&runs, value, json_array_get(each, i), axes.unit.per_K);
        mark(json_is_true(json_object_get(point, "doubtful"))   ? &doubtful
             : json_is_string(json_object_get(point, "reason")) ? &averaged
                                                                : &sound,
             value, point, axes.unit.per_K);
    }

    const struct plot_series series[] = {
        {runs.count ? "each run" : NULL, PLOT_POINTS, runs.count, runs.x, runs.y,
         .colour = PLOT_GREY},
        with_bars(runs.count ? "joint fit" : "fit", &sound, 1),
        with_bars("weighted mean", &averaged, 3),
        with_bars("doubtful", &doubtful, 2),
    };
    const char *name = json_string_value(json_object_get(scan, "parameter"));
    const char *unit = json_string_value(json_object_get(scan, "unit"));
    char across[128], up[64];
    snprintf(across, sizeof across, *unit ? "%s (%s)" : "%s%s", name, unit);
    snprintf(up, sizeof up, "temperature (%s)", axes.unit.name);
    const struct plot plot = {NULL,
                              {across, axes.has_logarithmic_x},
                              {up, axes.has_logarithmic_y},
                              series,
                              COUNT_OF(series)};
    plot_write(file, &plot, 1);
    free(runs.x);
    free(sound.x);
    free(averaged.x);
    free(doubtful.x);
}
