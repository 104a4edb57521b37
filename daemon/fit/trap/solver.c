#include "daemon/fit/trap/solver.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/fit/constants.h"
#include "daemon/fit/trap/earlier.h"
#include "daemon/fit/trap/escape.h"
#include "daemon/fit/trap/picture.h"

static enum tpar_status solve_in_well(const struct well *well, struct job *job, double refinement,
                                      struct solution *solution, struct density_map *map)
{
    struct state *coarse, *fine;
    enum tpar_status status = approach_onset(job, refinement, &coarse, &fine);
    if (status != TPAR_OK)
        return status;
    solution->length_m = state_length_m(fine);
    solution->peak_density_per_m3 = state_peak_density_per_m3(fine);
    solution->rms_radius_m = state_rms_radius_m(fine);
    if (escape_follow(job, fine, solution)) {
        earlier_states(job, coarse, solution);
        for (size_t i = 0; i < solution->point_count; i++)
            solution->points[i].ramp_V *= well->ramp_sign;
        job->lacks_memory |= !picture_sketch(well, &job->trap.stack, fine, &solution->sketch);
        if (map && !job->lacks_memory)
            job->lacks_memory = !picture_map(well, fine, map);
    } else {
        status = TPAR_BEYOND_SOLVER;
    }
    free(coarse);
    free(fine);
    return status;
}

void trap_solve(const struct trap *trap, double temperature_K, double refinement,
                struct solution *solution, struct density_map *map)
{
    memset(solution, 0, sizeof *solution);
    solution->temperature_K = temperature_K;
    solution->particles = trap->particles;
    struct well well;
    if (well_find(&trap->stack, &well) || !well.opens) {
        solution->status = TPAR_NO_BARRIER;
        return;
    }
    struct job job = {*trap,
                      temperature_K * VOLTS_PER_KELVIN,
                      well.ramp_sign * well.deepest_V,
                      well_depth_V(&well, well.deepest_V),
                      well.exits_first ? -well.floor_m : well.floor_m,
                      well.ramp_sign * well.emptiest_V};
    well_orient(&well, &job.trap.stack);
    solution->status = solve_in_well(&well, &job, refinement, solution, map);
    if (job.lacks_memory)
        solution->status = TPAR_OUT_OF_MEMORY;
}

void density_map_free(struct density_map *map)
{
    free(map->r_m);
    *map = (struct density_map){0};
}
