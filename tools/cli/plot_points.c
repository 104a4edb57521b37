#include "tools/cli/plot_points.h"

#include <stdlib.h>

#include "proto/memory.h"
#include "tools/cli/result_text.h"

struct points points_new(size_t capacity)
{
    double *all = memory_new(4 * capacity + 1, sizeof *all);
    return (struct points){0, all, all + capacity, all + 2 * capacity, all + 3 * capacity};
}

void points_free(struct points *points)
{
    free(points->x);
}

void points_add(struct points *points, double x, double y, double low, double high)
{
    const size_t i = points->count++;
    points->x[i] = x;
    points->y[i] = y;
    points->low[i] = low;
    points->high[i] = high;
}

void points_add_temperature(struct points *points, double x, const json_t *result,
                            struct temperature_unit unit)
{
    points_add(points, x, unit.per_K * result_field(result, "temperature_K"),
               unit.per_K * result_item(result, "interval_K", 0),
               unit.per_K * result_item(result, "interval_K", 1));
}

struct plot_series points_series(const char *label, const struct points *points, int colour)
{
    return (struct plot_series){label,     PLOT_POINTS, points->count, points->x,
                                points->y, points->low, points->high,  colour};
}
