#include "daemon/analysis/ramp/levels.h"

#include <math.h>

#include "proto/memory.h"

enum {
    MOST_CELLS = 1 << 15
};

static void double_cells(struct levels *levels)
{
    levels->count /= 2;
    for (size_t i = 0; i < levels->count; i++)
        levels->codes[i] = (levels->codes[2 * i] + levels->codes[2 * i + 1]) / 2;
    levels->cell_s *= 2;
    levels->doublings++;
}

void levels_add(struct levels *levels, const double *points, size_t count)
{
    const size_t most = levels->count + count < MOST_CELLS ? levels->count + count : MOST_CELLS;
    levels->codes = memory_reserve(levels->codes, &levels->capacity, most + 1, sizeof(double));
    for (size_t i = 0; i < count; i++) {
        levels->open_sum += points[i];
        if (++levels->open_points >> levels->doublings == 0)
            continue;
        levels->codes[levels->count++] = levels->open_sum / (double)levels->open_points;
        levels->open_sum = 0;
        levels->open_points = 0;
        if (levels->count == MOST_CELLS)
            double_cells(levels);
    }
}

size_t levels_cell_at(const struct levels *levels, double time_s)
{
    const double cell = (time_s - levels->from_s) / levels->cell_s;
    return (size_t)fmin(fmax(cell, 0), (double)levels->count - 1);
}
