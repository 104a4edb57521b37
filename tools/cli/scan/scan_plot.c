#include "tools/cli/scan/scan_plot.h"

#include "proto/memory.h"
#include "tools/cli/plot_points.h"

static struct plot_series series_of(const char *label, const struct points *points, int colour)
{
    return points_series(points->count ? label : NULL, points, colour);
}

void scan_plot_write(FILE *file, const json_t *scan, struct scan_axes axes)
{
    const json_t *points = json_object_get(scan, "points"), *point;
    size_t run_count = 0, index;
    json_array_foreach (points, index, point)
        run_count += json_array_size(json_object_get(point, "runs"));

    struct points runs = points_new(run_count), sound = points_new(run_count),
                  averaged = points_new(run_count), doubtful = points_new(run_count);
    json_array_foreach (points, index, point) {
        const double value = json_number_value(json_object_get(point, "value"));
        const json_t *each = json_object_get(point, "runs");
        for (size_t i = 0; json_array_size(each) > 1 && i < json_array_size(each); i++)
            points_add_temperature(&runs, value, json_array_get(each, i), axes.unit);
        points_add_temperature(json_is_true(json_object_get(point, "doubtful"))   ? &doubtful
                               : json_is_string(json_object_get(point, "reason")) ? &averaged
                                                                                  : &sound,
                               value, point, axes.unit);
    }

    const struct plot_series series[] = {
        {runs.count ? "each run" : NULL, PLOT_POINTS, runs.count, runs.x, runs.y,
         .colour = PLOT_GREY},
        series_of(runs.count ? "joint fit" : "fit", &sound, 1),
        series_of("weighted mean", &averaged, 3),
        series_of("doubtful", &doubtful, 2),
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
    points_free(&runs);
    points_free(&sound);
    points_free(&averaged);
    points_free(&doubtful);
}
