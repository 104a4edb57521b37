#include "daemon/fit/four_parameter.h"

#include <math.h>

#define LOWEST_DENSITY_PER_M3 1e11
#define DENSITIES_PER_DECADE 8

enum {
    DENSITIES = 6 * DENSITIES_PER_DECADE + 1
};

struct trial {
    struct plasma plasma;
    struct fit fit;
    struct tpar_temperature temperature;
};

static bool try_density(const struct task *task, const struct window *window, double density_per_m3,
                        struct trial *trial)
{
    struct model model = task->model;
    struct problem problem = window_problem(task, window);
    problem.model = &model;
    trial->fit = window->fit;
    for (int round = 0; round < 3; round++) {
        const double wall_m = model.plasma.wall_radius_m;
        const double radius_m =
            plasma_radius_for_centre_m(wall_m, density_per_m3, trial->fit.parameters.centre_V);
        model.plasma = trial->plasma = (struct plasma){wall_m, radius_m, density_per_m3};
        if (radius_m == 0 || !optimise(&problem, &trial->fit))
            return false;
    }
    return fit_temperature(&problem, &trial->fit, &trial->temperature);
}

bool four_parameter_fit(struct task *task, struct window *window, struct fit_result *result)
{
    struct trial trials[DENSITIES];
    size_t count = 0, best = 0;
    for (size_t i = 0; i < DENSITIES; i++) {
        const double density = LOWEST_DENSITY_PER_M3 * pow(10, (double)i / DENSITIES_PER_DECADE);
        if (!try_density(task, window, density, &trials[count]))
            continue;
        if (trials[count].fit.cost.value < trials[best].fit.cost.value)
            best = count;
        count++;
    }
    if (count == 0)
        return false;

    struct tpar_temperature *whole = &result->temperature;
    *whole = trials[best].temperature;
    for (const struct trial *trial = trials; trial < trials + count; trial++) {
        /* What this density costs is not left for the temperature to spend. */
        const double left = 1 - 2 * (trial->fit.cost.value - trials[best].fit.cost.value);
        if (left < 0)
            continue;
        const struct tpar_temperature own = trial->temperature;
        whole->low_K = fmin(whole->low_K, own.value_K + sqrt(left) * (own.low_K - own.value_K));
        whole->high_K = fmax(whole->high_K, own.value_K + sqrt(left) * (own.high_K - own.value_K));
        result->density_low_per_m3 = fmin(result->density_low_per_m3, trial->plasma.density_per_m3);
        result->density_high_per_m3 =
            fmax(result->density_high_per_m3, trial->plasma.density_per_m3);
    }
    if (result->density_high_per_m3 > 3 * result->density_low_per_m3)
        result->warnings |= WARNING(TPAR_DEGENERATE);
    task->model.plasma = trials[best].plasma;
    window->fit = trials[best].fit;
    window_update_shape(task, window);
    return true;
}
