/* A plasma in its electrodes, as a lab measures it. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <string.h>

enum {
    TRAP_MOST_ELECTRODES = 64,
    TRAP_MOST_PROFILE_ROWS = 128
};

/* Its voltage is offset_V + gain times the ramp's, so a fixed one has no gain. */
struct electrode {
    double from_m, to_m, offset_V, gain;
};

/* Electrodes in the order of z. Neighbours meet halfway across the gap between them, and the wall
 * beyond both ends is grounded. */
struct stack {
    double wall_radius_m;
    double charge_sign; /* Of the particles; 0 if the voltages are to tell. */
    size_t count;
    struct electrode each[TRAP_MOST_ELECTRODES];
};

/* Particles per area as seen along the axis, in any unit. The radius rises. */
struct radial_profile {
    size_t count;
    double radius_m[TRAP_MOST_PROFILE_ROWS], brightness[TRAP_MOST_PROFILE_ROWS];
};

/* Plain data without padding, and zero wherever unused, so that equal traps are equal bytes. */
struct trap {
    double particles;

    /* One of these three gives the width. With either number the plasma is in thermal equilibrium.
     */
    double rms_radius_m, peak_density_per_m3;
    struct radial_profile profile;

    struct stack stack;
};

static inline bool same_bytes(const void *a, const void *b, size_t size)
{
    return memcmp(a, b, size) == 0;
}
