#include "daemon/analysis/baseline.h"

#include <gsl/gsl_statistics_double.h>
#include <stdlib.h>
#include <string.h>

#include "proto/memory.h"

struct baseline baseline_find(const double *samples, size_t count)
{
    double *work = memcpy(memory_new(count, sizeof *work), samples, count * sizeof *work);
    const double level = gsl_stats_median(work, 1, count);
    const double noise = gsl_stats_mad(samples, 1, count, work);
    free(work);
    return (struct baseline){level, noise};
}
