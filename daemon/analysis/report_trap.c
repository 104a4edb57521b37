/* The solved curves that a fit of the trap model used, as JSON. */
#include "daemon/analysis/report.h"
#include "daemon/fit/measure.h"

static json_t *sketch_column(const double values[SKETCH_POINTS])
{
    return report_numbers(values, SKETCH_POINTS);
}

static json_t *curve_of(const struct solution *solution)
{
    double ramp_V[SOLUTION_MOST_POINTS], escaped[SOLUTION_MOST_POINTS],
        e_fold_V[SOLUTION_MOST_POINTS];
    const size_t count = solution->point_count;
    for (size_t i = 0; i < count; i++) {
        ramp_V[i] = solution->points[i].ramp_V;
        escaped[i] = solution->points[i].escaped;
        e_fold_V[i] = solution->points[i].e_fold_V;
    }
    return json_pack("{sf sf sf so so so}", "temperature_K", solution->temperature_K, "particles",
                     solution->particles, "length_m", solution->length_m, "ramp_V",
                     report_numbers(ramp_V, count), "escaped", report_numbers(escaped, count),
                     "e_fold_V", report_numbers(e_fold_V, count));
}

json_t *report_trap(const struct curves_used *used, const struct tpar_setup *options,
                    const struct fit_result *result)
{
    json_t *electrodes = json_array(), *curves = json_array();
    for (size_t i = 0; i < options->electrode_count; i++) {
        const struct electrode *each = &options->electrodes[i];
        json_array_append_new(
            electrodes, json_pack("{sf sf sf sb}", "from_m", each->from_m, "to_m", each->to_m,
                                  "volts", each->offset_V + each->gain * result->expected_onset_V,
                                  "ramped", each->gain != 0));
    }
    for (size_t i = 0; i < used->count; i++)
        json_array_append_new(curves, curve_of(&used->each[i]));
    const struct sketch *sketch = &used->sketch;
    return json_pack("{si so so so so sf so so}", "solver", SOLVER_VERSION, "z_m",
                     sketch_column(sketch->z_m), "vacuum_V", sketch_column(sketch->vacuum_V),
                     "total_V", sketch_column(sketch->total_V), "radius_m",
                     sketch_column(sketch->radius_m), "wall_radius_m", options->wall_radius_m,
                     "electrodes", electrodes, "curves", curves);
}
