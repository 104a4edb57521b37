/* Rings that sample a thermal equilibrium with far less noise than random ones would. */
#ifndef TPAR_RINGS_LOAD_H
#define TPAR_RINGS_LOAD_H

#include "tools/rings/rings.h"

struct loading {
    double temperature_K;
    double highest_kT; /* No ring has more energy, over its well's bottom. Below every barrier. */
    double rings;      /* In all, roughly. */
    double light_radius_m; /* Rings here are twice as heavy as on the axis. */
    double step_s;         /* For the unit of speed. */
    unsigned long seed;
};

/* Lines for rings_start, with the populations and in the potential that `field` holds. */
struct ring_line *load_rings(const struct field *field, const struct loading *loading);

#endif
