#include "daemon/fit/trap/profile.h"

#include <math.h>

/* The integral of the brightness times r^(2 power) over r^2, for a power of 0 or 1. Simpson's rule
 * is exact for both. */
static double moment(const struct radial_profile *profile, double radius_m, int power)
{
    const double limit = radius_m * radius_m;
    double sum = 0, from = 0, from_brightness = profile->brightness[0];
    for (size_t row = 0; row < profile->count && from < limit; row++) {
        const double next = pow(profile->radius_m[row], 2), to = fmin(next, limit);
        const double share = next > from ? (to - from) / (next - from) : 1;
        const double brightness =
            from_brightness + share * (profile->brightness[row] - from_brightness);
        const double inner = from_brightness * (power ? 2 * from + to : 3);
        sum += (to - from) * (inner + brightness * (power ? from + 2 * to : 3)) / 6;
        from = to;
        from_brightness = brightness;
    }
    return sum;
}

double profile_share_within(const struct radial_profile *profile, double radius_m)
{
    return moment(profile, radius_m, 0) / moment(profile, INFINITY, 0);
}

double profile_edge_m(const struct radial_profile *profile, double share)
{
    size_t row = profile->count - 1;
    while (row > 1 && profile_share_within(profile, profile->radius_m[row - 1]) > 1 - share)
        row--;
    return profile->radius_m[row];
}

double profile_rms_radius_m(const struct radial_profile *profile)
{
    return sqrt(moment(profile, INFINITY, 1) / moment(profile, INFINITY, 0));
}

void profile_make_bell(double rms_radius_m, struct radial_profile *profile)
{
    profile->count = TRAP_MOST_PROFILE_ROWS / 4;
    for (size_t row = 0; row < profile->count; row++) {
        const double share = (double)row / (double)(profile->count - 1);
        profile->radius_m[row] = 2 * rms_radius_m * share;
        profile->brightness[row] = pow(1 - share * share, 2);
    }
}
