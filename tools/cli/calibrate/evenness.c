#include "tools/cli/calibrate/evenness.h"

struct evenness evenness_of(const struct warm_shot *shot, double tail_s)
{
    const double spacing_s = warm_shot_spacing_s(shot);
    /* Without a clock the bounce cannot be set against the spacing, so take the middle. */
    return (struct evenness){
        spacing_s, shot->has_clock ? hypot(warm_shot_bounce_s(shot), 2 * tail_s) : 2 * spacing_s};
}

/* The second integral of the triangle in which the difference of two delays falls. */
static double smoothed_ramp_s(double time_s, double scatter_s)
{
    return fmax(time_s, 0) + scatter_s * pow(fmax(1 - fabs(time_s) / scatter_s, 0), 3) / 6;
}

static double dip_until_s(struct evenness evenness, double time_s)
{
    return smoothed_ramp_s(time_s + evenness.spacing_s, evenness.scatter_s) -
           smoothed_ramp_s(time_s - evenness.spacing_s, evenness.scatter_s);
}

double evenness_pairs(struct evenness evenness, double escapes_per_s, double from_s, double to_s)
{
    const double span_s = fmax(to_s - from_s, 1e-3 * evenness.spacing_s);
    const double dip =
        (dip_until_s(evenness, from_s + span_s) - dip_until_s(evenness, from_s)) / span_s;
    return 1 - dip * (1 - fmin(escapes_per_s * evenness.spacing_s, 1) / 2);
}
