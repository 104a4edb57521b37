#include "tools/cli/trap/findings.h"

#include <math.h>
#include <stdarg.h>

#include "daemon/fit/constants.h"
#include "daemon/fit/plasma.h"
#include "tools/cli/trap/beck_factor.h"

/* Jansson has no NaN, so a number that is not known stays out. */
static void put(json_t *findings, const char *key, double value)
{
    json_object_set_new(findings, key, json_real(value));
}

static double get(const json_t *findings, const char *key)
{
    const json_t *value = json_object_get(findings, key);
    return value ? json_number_value(value) : NAN;
}

static void add_earlier_state(const struct solved_setup *solved, double initial_V, json_t *findings)
{
    const struct solution *solution = &solved->solution;
    const double sign = solved->well.ramp_sign, onset_V = solution->points[0].ramp_V;
    const double back_V = sign * (initial_V - onset_V);
    struct earlier_state state;
    put(findings, "initial_voltage_V", initial_V);
    if (back_V < 0) {
        json_object_set_new(findings, "note",
                            json_string("that is past the onset, so this plasma would already be "
                                        "escaping"));
    } else if (solution_earlier_state(solution, back_V, &state)) {
        put(findings, "collisionless_temperature_K",
            state.collisionless_ratio * solution->temperature_K);
        put(findings, "collisional_temperature_K",
            state.collisional_ratio * solution->temperature_K);
    } else {
        const size_t count = solution->depth_count;
        json_object_set_new(
            findings, "note",
            json_sprintf("not known; the plasma could be followed back only to %.4g V",
                         onset_V + (count > 0 ? sign * solution->depths[count - 1].back_V : 0)));
    }
}

json_t *findings_of(const struct solved_setup *solved, double initial_V)
{
    const struct solution *solution = &solved->solution;
    const struct well *well = &solved->well;
    const double temperature_K = solution->temperature_K, onset_V = solution->points[0].ramp_V;
    const double factor = beck_factor(&solved->trap, solution);
    json_t *findings = json_pack(
        "{ss si si ss}", "status", tpar_status_name(TPAR_OK), "charge_sign", (int)well->charge_sign,
        "ramp_sign", (int)well->ramp_sign, "exit", well->exits_first ? "first" : "last");
    put(findings, "temperature_K", temperature_K);
    put(findings, "particles", solution->particles);
    put(findings, "length_m", solution->length_m);
    put(findings, "rms_radius_m", solution->rms_radius_m);
    put(findings, "density_per_m3", solution->peak_density_per_m3);
    put(findings, "debye_length_m",
        debye_length_m(VOLTS_PER_KELVIN * temperature_K, solution->peak_density_per_m3));
    put(findings, "cylinder_particles",
        tpar_debye_cylinder_count(temperature_K, solution->length_m));
    put(findings, "onset_V", onset_V);
    put(findings, "onset_depth_V", well_depth_V(well, onset_V));
    put(findings, "beck_factor", factor);
    put(findings, "beck_temperature_K", factor * temperature_K);
    if (!isnan(initial_V))
        add_earlier_state(solved, initial_V, findings);
    return findings;
}

__attribute__((format(printf, 2, 3))) static void print_row(const char *name, const char *format,
                                                            ...)
{
    va_list values;
    va_start(values, format);
    printf("  %-17s", name);
    vprintf(format, values);
    putchar('\n');
    va_end(values);
}

static void print_earlier_state(const json_t *findings)
{
    const double initial_V = get(findings, "initial_voltage_V");
    const double onset_K = get(findings, "temperature_K");
    const double collisionless_K = get(findings, "collisionless_temperature_K");
    const double collisional_K = get(findings, "collisional_temperature_K");
    const char *note = json_string_value(json_object_get(findings, "note"));
    if (note) {
        print_row("before the ramp", "at %g V: %s", initial_V, note);
    } else if (!isnan(initial_V)) {
        print_row("before the ramp", "at %g V: %.4g K (%.2f times) without collisions,", initial_V,
                  collisionless_K, collisionless_K / onset_K);
        print_row("", "%.4g K (%.2f times) with fast ones", collisional_K, collisional_K / onset_K);
    }
}

void findings_print(const json_t *findings)
{
    printf("%.4g %s particles at %g K leave past the %s electrode as the ramp %s.\n",
           get(findings, "particles"), get(findings, "charge_sign") > 0 ? "positive" : "negative",
           get(findings, "temperature_K"), json_string_value(json_object_get(findings, "exit")),
           get(findings, "ramp_sign") > 0 ? "falls" : "rises");
    print_row("onset", "%.3f V on the ramp, where the vacuum well is %.4g V deep",
              get(findings, "onset_V"), get(findings, "onset_depth_V"));
    print_row("length", "%.4g mm", 1e3 * get(findings, "length_m"));
    print_row("rms radius", "%.4g mm", 1e3 * get(findings, "rms_radius_m"));
    print_row("density on axis", "%.3g /cm3", 1e-6 * get(findings, "density_per_m3"));
    print_row("Debye length", "%.3g mm", 1e3 * get(findings, "debye_length_m"));
    print_row("Debye cylinder", "%.0f particles%s", get(findings, "cylinder_particles"),
              get(findings, "cylinder_particles") > get(findings, "particles")
                  ? ": more than there are, so Beck's model does not apply"
                  : "");
    if (isnan(get(findings, "beck_factor")))
        print_row("Beck's fit", "would give no temperature");
    else
        print_row("Beck's fit", "would read %.2f times the temperature: %.*f K",
                  get(findings, "beck_factor"), get(findings, "beck_temperature_K") < 10 ? 2 : 1,
                  get(findings, "beck_temperature_K"));
    print_earlier_state(findings);
}
