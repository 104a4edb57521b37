#include <math.h>

#include "daemon/fit/tpar.h"

void tpar_options_init(struct tpar_options *options)
{
    *options = (struct tpar_options){.wall_radius_m = 0.02, .efficiency = 1, .line_factor = 1};
}

static const char *check_ranges(const struct tpar_options *o)
{
    const double amounts[] = {o->length_m,
                              o->wall_radius_m,
                              o->plasma_radius_m,
                              o->density_per_m3,
                              o->particles,
                              o->efficiency,
                              o->dead_time_s,
                              o->background,
                              o->ramp_speed_V_per_s,
                              o->window_share,
                              o->window_counts,
                              o->line_factor,
                              o->mass_kg,
                              o->collision_rate_per_s,
                              o->length_uncertainty,
                              o->efficiency_uncertainty,
                              o->particles_uncertainty};
    for (size_t i = 0; i < sizeof amounts / sizeof amounts[0]; i++)
        if (!(amounts[i] >= 0 && amounts[i] < 1e30))
            return "an option is negative, too large or not a number";
    if (!tpar_model_name(o->model) || o->method > TPAR_METHOD_REFERENCE ||
        o->background_mode > TPAR_BACKGROUND_PER_SECOND)
        return "the model, method or background mode is unknown";
    if (o->wall_radius_m == 0 || o->line_factor == 0 || o->efficiency == 0 || o->efficiency > 1)
        return "wall radius and line factor must be positive, and efficiency above 0 and at most 1";
    if (o->window_share > 3)
        return "the window can be at most 3 Debye cylinders";
    return NULL;
}

const char *tpar_options_check(const struct tpar_options *o)
{
    const char *why = check_ranges(o);
    if (why)
        return why;
    if (o->plasma_radius_m >= o->wall_radius_m)
        return "the plasma radius must be smaller than the wall radius";

    const double per_area = o->density_per_m3 * M_PI * o->length_m;
    if (per_area > 0 && o->particles >= per_area * o->wall_radius_m * o->wall_radius_m)
        return "so many particles at this density and length would not fit inside the wall";
    const double implied = per_area * o->plasma_radius_m * o->plasma_radius_m;
    if (implied > 0 && o->particles > 0 && fabs(log(implied / o->particles)) > log(1.5))
        return "particle number, density, radius and length contradict one another; leave one out";

    if (o->model == TPAR_MODEL_FEEDBACK && (o->length_m == 0 || o->free_amplitude))
        return "the feedback model needs the plasma's length and a known amplitude";
    if (o->four_parameter && o->model != TPAR_MODEL_BECK)
        return "the four-parameter fit is of Beck's model only";
    return NULL;
}

const char *tpar_version(void)
{
    return TPAR_VERSION;
}
