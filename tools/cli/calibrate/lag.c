#include "tools/cli/calibrate/lag.h"

#define DIFFERENT_SIGMAS 5.0

enum {
    AT_REST,
    SLOPE,
    FEWEST_SHOTS = 4
};

static void add_point(struct equations *line, const struct warm_shot *shot, double value,
                      double error)
{
    equations_add(line, &(struct observation){{1, shot->speed_V_per_s}, value, pow(error, -2)});
}

/* The error is widened if the points scatter by more than their own. */
static struct estimate fit_slope(struct equations *line, size_t count)
{
    equations_fit(line, AT_REST);
    equations_fit(line, SLOPE);
    struct estimate slope = equations_estimate(line, SLOPE);
    slope.error *= sqrt(fmax(equations_chi_squared(line) / (double)(count - 2), 1));
    return slope;
}

struct lag lag_measure(const struct shot_set *shots, const struct mean_curve *curve)
{
    const struct warm_shot *first = shots->each[0];
    struct equations falls = {0}, yields = {0};
    bool has_speeds = false;
    for (size_t i = 0; i < shots->count; i++) {
        struct warm_shot *shot = shots->each[i];
        const struct shot_verdict verdict = mean_curve_verdict(shot, curve);
        shot->escape_centre_V = verdict.centre_V.value;
        has_speeds |= !warm_shots_share_speed(shot, first);
        add_point(&falls, shot, first->escape_centre_V - shot->escape_centre_V,
                  verdict.centre_V.error);
        add_point(&yields, shot, verdict.log_yield.value, verdict.log_yield.error);
    }
    if (!has_speeds || shots->count < FEWEST_SHOTS)
        return (struct lag){{0, INFINITY}};
    const struct estimate time_s = fit_slope(&falls, shots->count);
    const struct estimate trend = fit_slope(&yields, shots->count);
    return (struct lag){time_s, first->escape_centre_V - equations_estimate(&falls, AT_REST).value,
                        fabs(trend.value) > DIFFERENT_SIGMAS * trend.error};
}
