#include "tools/rings/survey.h"

#include <math.h>
#include <stdlib.h>

#include "tools/rings/apparatus.h"
#include "tools/rings/fail.h"

#define CENTRE_HALF_WIDTH_M 2e-3

static double kinetic_V(const struct rings *rings, int line, int ring)
{
    const double speed_m_per_s = ring_speed_m_per_s(rings, line, ring);
    return MASS_KG * speed_m_per_s * speed_m_per_s / (2 * CHARGE_C);
}

static double temperature_K(const struct rings *rings, int lines)
{
    double particles = 0, energy_V = 0;
    for (int line = 0; line < lines; line++) {
        for (int ring = 0; ring < rings->lines[line].count; ring++) {
            particles += rings->lines[line].weight[ring];
            energy_V += rings->lines[line].weight[ring] * kinetic_V(rings, line, ring);
        }
    }
    return 2 * energy_V / particles / THERMAL_V_PER_K;
}

static double count_particles(const struct ring_line *line)
{
    double particles = 0;
    for (int ring = 0; ring < line->count; ring++)
        particles += line->weight[ring];
    return particles;
}

static double centre_z(const struct ring_line *line)
{
    double sum = 0;
    for (int ring = 0; ring < line->count; ring++)
        sum += line->weight[ring] * line->z[ring];
    return sum / count_particles(line);
}

static double central_particles_per_m(const struct ring_line *line, double cell_m)
{
    const double centre = centre_z(line);
    double particles = 0;
    for (int ring = 0; ring < line->count; ring++)
        if (fabs(line->z[ring] - centre) * cell_m < CENTRE_HALF_WIDTH_M)
            particles += line->weight[ring];
    return particles / (2 * CENTRE_HALF_WIDTH_M);
}

struct survey survey_rings(const struct rings *rings, int core_lines)
{
    const struct field *field = rings->field;
    double particles = 0, sum_m2 = 0;
    for (int line = 0; line < field->lines; line++) {
        const double on_line = count_particles(&rings->lines[line]);
        particles += on_line;
        sum_m2 += on_line * field_radius_squared_m2(field, line);
    }
    const double per_m = central_particles_per_m(&rings->lines[0], field->cell_m);
    return (struct survey){
        .particles = particles,
        .temperature_K = temperature_K(rings, field->lines),
        .core_temperature_K = temperature_K(rings, core_lines),
        .rms_radius_m = sqrt(sum_m2 / particles),
        .density_per_m3 = per_m / field_area_m2(field, 0),
        .length_m = count_particles(&rings->lines[0]) / per_m,
    };
}

double *core_energies_V(const struct rings *rings, int core_lines)
{
    size_t count = 0;
    for (int line = 0; line < core_lines; line++)
        count += rings->lines[line].count;
    double *energies_V = allocate(count, sizeof *energies_V), *next_V = energies_V;
    for (int line = 0; line < core_lines; line++) {
        const struct ring_line *each = &rings->lines[line];
        const double *potential_V = &rings->field->potential_V[line * rings->field->cells];
        const double centre_V = spline_value(potential_V, centre_z(each));
        for (int ring = 0; ring < each->count; ring++)
            *next_V++ =
                kinetic_V(rings, line, ring) + spline_value(potential_V, each->z[ring]) - centre_V;
    }
    return energies_V;
}

double core_energy_scatter_V(const struct rings *rings, int core_lines, const double *earlier_V,
                             double least_V)
{
    double *now_V = core_energies_V(rings, core_lines);
    double particles = 0, sum_V2 = 0;
    size_t at = 0;
    for (int line = 0; line < core_lines; line++) {
        for (int ring = 0; ring < rings->lines[line].count; ring++, at++) {
            const double weight = earlier_V[at] > least_V ? rings->lines[line].weight[ring] : 0;
            particles += weight;
            sum_V2 += weight * pow(now_V[at] - earlier_V[at], 2);
        }
    }
    free(now_V);
    return sqrt(sum_V2 / particles);
}
