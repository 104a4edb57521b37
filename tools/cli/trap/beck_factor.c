#include "tools/cli/trap/beck_factor.h"

#include "daemon/fit/measure.h"
#include "daemon/fit/record.h"
#include "daemon/fit/trap/well.h"
#include "proto/memory.h"

/* The bins are even in the logarithm of the count, and begin well before the first escape. */
#define BIN_E_FOLDS 0.02
#define FIRST_ESCAPED 1e-6

static void record_curve(const struct well *well, const struct solution *solution,
                         struct tpar_record *record)
{
    const double last = solution->points[solution->point_count - 1].escaped;
    const int bin_count = (int)ceil(log(last / FIRST_ESCAPED) / BIN_E_FOLDS);
    double missed = 0;
    for (int i = 0; i <= bin_count; i++) {
        const double escaped = last * exp((i - bin_count) * BIN_E_FOLDS);
        const double ramp_V = solution_point(solution, escaped).ramp_V;
        if (well->ramp_sign * (ramp_V - well->deepest_V) > 0)
            continue; /* The closed end sets the depth here. */
        if (record->mark_count == 0)
            missed = escaped;
        const struct cut cut = {.barrier_V = well_depth_V(well, ramp_V),
                                .counts = escaped - missed};
        if (record->mark_count > 0 && !(cut.barrier_V < record_end(record).barrier_V))
            return; /* The vacuum well is gone, and Beck's model has no axis. */
        if (!record_append(record, cut, false))
            memory_exhausted();
    }
}

double beck_factor(const struct trap *trap, const struct solution *solution)
{
    struct well well;
    if (solution->status != TPAR_OK || well_find(&trap->stack, &well))
        return NAN;
    struct tpar_setup setup = setup_defaults();
    setup.length_m = solution->length_m;
    setup.density_per_m3 = solution->peak_density_per_m3;
    setup.wall_radius_m = trap->stack.wall_radius_m;
    setup.plasma_radius_m = M_SQRT2 * solution->rms_radius_m;

    struct tpar_record record = {0};
    struct fit_result result;
    record_curve(&well, solution, &record);
    measure_once(&record, &setup, &result, NULL);
    record_release(&record);
    return result.temperature.value_K / solution->temperature_K;
}
