/* What is measured on the rings themselves. */
#ifndef TPAR_RINGS_SURVEY_H
#define TPAR_RINGS_SURVEY_H

#include "tools/rings/rings.h"

struct survey {
    double particles;
    double temperature_K;      /* m <v^2> / k. */
    double core_temperature_K; /* The same on the core's lines. */
    double rms_radius_m;
    double density_per_m3; /* On the innermost line, within 2 mm of its centre of charge. */
    double length_m;       /* That line's particles, over its area and that density. */
};

/* The core is the innermost `core_lines`. */
struct survey survey_rings(const struct rings *rings, int core_lines);

/* The energy of each ring in the core, from its line's centre of charge. The caller frees it. */
double *core_energies_V(const struct rings *rings, int core_lines);

/* The rms change of energy since `earlier_V`, of the core's particles that then had over `least_V`.
 * With the ramp still, it would be zero but for numerical collisions and heating. */
double core_energy_scatter_V(const struct rings *rings, int core_lines, const double *earlier_V,
                             double least_V);

#endif
