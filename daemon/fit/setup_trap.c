/* The part of a set-up that describes a trap. */
#include <math.h>
#include <string.h>

#include "daemon/fit/setup.h"

#define TOUCHING_M 1e-9
#define LARGEST 1e9

static const char *set_electrodes(struct tpar_setup *setup, const double *values, size_t count)
{
    const size_t rows = count / 4;
    if (count % 4 != 0 || rows < 2 || rows > TRAP_MOST_ELECTRODES)
        return "electrodes must be 2 to 64 rows of start, end, offset and gain";
    bool has_ramp = false;
    for (const double *row = values; row < values + count; row += 4) {
        if (!(fabs(row[0]) + fabs(row[1]) + fabs(row[2]) + fabs(row[3]) < LARGEST))
            return "an electrode has a value that is not a number, or far too large";
        if (row[1] <= row[0] || (row > values && row[0] < row[-3] - TOUCHING_M))
            return "each electrode must end after it starts, and start after the one before";
        has_ramp |= row[3] != 0;
    }
    if (!has_ramp)
        return "no electrode follows the ramp";
    memcpy(setup->electrodes, values, count * sizeof *values);
    setup->electrode_count = rows;
    return NULL;
}

/* Neighbouring rows of a long table are averaged, which also quiets a camera's noise. What is left
 * below zero by subtracting a background counts as zero. */
static const char *set_profile(struct tpar_setup *setup, const double *values, size_t count)
{
    size_t rows = count / 2;
    if (count % 2 != 0 || rows < 3)
        return "a radial profile must be at least three rows of radius and brightness";
    for (const double *row = values; row < values + count; row += 2) {
        if (!isfinite(row[0]) || !isfinite(row[1]))
            return "the radial profile has a value that is not a number";
        if (row[0] < 0 || (row > values && row[0] <= row[-2]))
            return "the radii of a radial profile must rise, and not be negative";
    }
    while (rows > 3 && values[2 * rows - 1] <= 0 && values[2 * rows - 3] <= 0)
        rows--;

    struct radial_profile profile = {rows < TRAP_MOST_PROFILE_ROWS ? rows : TRAP_MOST_PROFILE_ROWS};
    double brightest = 0;
    for (size_t i = 0; i < profile.count; i++) {
        const size_t first = i * rows / profile.count, end = (i + 1) * rows / profile.count;
        for (size_t row = first; row < end; row++) {
            profile.radius_m[i] += values[2 * row] / (double)(end - first);
            profile.brightness[i] += values[2 * row + 1] / (double)(end - first);
        }
        profile.brightness[i] = fmax(profile.brightness[i], 0);
        brightest = fmax(brightest, profile.brightness[i]);
    }
    if (brightest == 0)
        return "the radial profile is nowhere above zero";
    setup->profile = profile;
    return NULL;
}

const char *tpar_setup_set_table(struct tpar_setup *setup, const char *key, const double *values,
                                 size_t count)
{
    if (strcmp(key, "electrodes") == 0)
        return set_electrodes(setup, values, count);
    if (strcmp(key, "radial_profile") == 0)
        return set_profile(setup, values, count);
    return "there is no such table";
}

void tpar_setup_use_curves(struct tpar_setup *setup, struct tpar_curves *curves)
{
    setup->curves = curves;
}

bool setup_describes_trap(const struct tpar_setup *setup)
{
    return setup->electrode_count > 0 && setup->particles > 0 &&
           (setup->profile.count > 0 || setup->rms_radius_m > 0 || setup->plasma_radius_m > 0 ||
            setup->density_per_m3 > 0);
}

void setup_trap(const struct tpar_setup *setup, struct trap *trap)
{
    memset(trap, 0, sizeof *trap);
    trap->particles = setup->particles;
    if (setup->profile.count > 0)
        trap->profile = setup->profile;
    else if (setup->rms_radius_m > 0)
        trap->rms_radius_m = setup->rms_radius_m;
    else if (setup->plasma_radius_m > 0)
        trap->rms_radius_m = setup->plasma_radius_m / M_SQRT2;
    else
        trap->peak_density_per_m3 = setup->density_per_m3;

    struct stack *stack = &trap->stack;
    stack->wall_radius_m = setup->wall_radius_m;
    stack->charge_sign = (setup->charge_sign > 0) - (setup->charge_sign < 0);
    stack->count = setup->electrode_count;
    memcpy(stack->each, setup->electrodes, stack->count * sizeof *stack->each);
}
