#include "daemon/fit/report.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/fit/measure.h"
#include "daemon/fit/names.h"

static const char *status(const struct fit_result *result, size_t index)
{
    return index ? NULL : tpar_status_name(result->status);
}

static const char *model(const struct fit_result *result, size_t index)
{
    return index ? NULL : tpar_model_name(result->model);
}

static const char *method(const struct fit_result *result, size_t index)
{
    return index ? NULL : result->method == TPAR_METHOD_FAST ? "fast" : "reference";
}

static const char *amplitude(const struct fit_result *result, size_t index)
{
    return index ? NULL : result->has_free_amplitude ? "free" : "known";
}

static const char *warnings(const struct fit_result *result, size_t index)
{
    uint64_t left = result->warnings;
    for (; left && index > 0; index--)
        left &= left - 1;
    return left ? warning_name((unsigned)__builtin_ctzll(left)) : NULL;
}

#define AT(field) offsetof(struct fit_result, field)

const struct report_field report_fields[] = {
    {"status", .word = status, FIELD_ALWAYS},
    {"temperature_K", AT(temperature.value_K), 1, .form = FIELD_ALWAYS},
    {"interval_K", AT(temperature.low_K), 2, .form = FIELD_ALWAYS},
    {"counts_used", AT(counts_used), 1, .form = FIELD_WHOLE_NUMBER},
    {"model", .word = model, FIELD_ALWAYS},
    {"warnings", .word = warnings, FIELD_LIST},
    {"doubtful", .count = 1, .form = FIELD_FLAG},
    {"p_value", AT(p_value), 1, .form = FIELD_ALWAYS},
    {"shot_noise_floor", AT(shot_noise_floor), 1, .form = FIELD_ALWAYS},
    {"method", .word = method},
    {"amplitude", .word = amplitude},
    {"window_V", AT(window_high_V), 2},
    {"centre_V", AT(centre_V), 1},
    {"cylinder_counts", AT(cylinder_counts), 1},
    {"background_per_V", AT(background_per_V), 1},
    {"burst_counts", AT(burst_counts), 1},
    {"density_per_m3", AT(density_per_m3), 1},
    {"density_interval_per_m3", AT(density_low_per_m3), 2},
    {"plasma_radius_m", AT(plasma_radius_m), 1},
    {"length_m", AT(length_m), 1},
    {"beck_temperature_K", AT(beck.value_K), 1},
    {"beck_interval_K", AT(beck.low_K), 2},
    {"line_temperature_K", AT(line.value_K), 1},
    {"line_interval_K", AT(line.low_K), 2},
    {"free_amplitude_temperature_K", AT(free_amplitude.value_K), 1},
    {"free_amplitude_interval_K", AT(free_amplitude.low_K), 2},
    {"counting_error", AT(errors.counting), 1},
    {"length_error", AT(errors.length), 1},
    {"particles_error", AT(errors.particles), 1},
    {"radius_error", AT(errors.radius), 1},
    {"efficiency_error", AT(errors.efficiency), 1},
    {"gain_error", AT(errors.gain), 1},
    {"solver_error", AT(errors.solver), 1},
    {"clusters_error", AT(errors.clusters), 1},
    {"response_error", AT(errors.response), 1},
    {"ramp_error", AT(errors.ramp), 1},
    {"counts_per_particle", AT(counts_per_particle), 1},
    {"fano_factor", AT(fano_factor), 1},
    {"rms_radius_m", AT(rms_radius_m), 1},
    {"onset_V", AT(onset_V), 1},
    {"expected_onset_V", AT(expected_onset_V), 1},
    {"initial_voltage_V", AT(initial_voltage_V), 1},
    {"collisionless_temperature_K", AT(collisionless.value_K), 1},
    {"collisionless_interval_K", AT(collisionless.low_K), 2},
    {"collisional_temperature_K", AT(collisional.value_K), 1},
    {"collisional_interval_K", AT(collisional.low_K), 2},
    {"curve_temperatures_K", AT(curve_temperatures_K), 2},
    {"curve_particles", AT(curve_particles), 2},
    {NULL},
};

const double *report_field_numbers(const struct report_field *field,
                                   const struct fit_result *result)
{
    static const double no_and_yes[] = {0, 1};
    if (field->form == FIELD_FLAG)
        return &no_and_yes[result->doubtful];
    const double *values = (const double *)((const char *)result + field->offset);
    return field->count > 0 && isfinite(values[0]) && isfinite(values[field->count - 1]) ? values
                                                                                         : NULL;
}

struct tpar_report *tpar_fit(const struct tpar_record *record, const struct tpar_setup *setup)
{
    struct tpar_report *report = malloc(sizeof *report);
    if (report)
        measure_once(record, setup, &report->result, &report->curve);
    return report;
}

struct tpar_report *tpar_fit_jointly(const struct tpar_record *const *records, size_t record_count,
                                     const struct tpar_setup *setup)
{
    struct tpar_report *report = calloc(1, sizeof *report);
    if (report)
        measure_jointly(records, record_count, setup, &report->result);
    return report;
}

void tpar_report_free(struct tpar_report *report)
{
    free(report);
}

const char *tpar_report_key(size_t index)
{
    return index < sizeof report_fields / sizeof *report_fields ? report_fields[index].key : NULL;
}

/* The last, empty one if there is no such key. */
static const struct report_field *find_field(const char *key)
{
    const struct report_field *field = report_fields;
    while (field->key && strcmp(field->key, key) != 0)
        field++;
    return field;
}

size_t tpar_report_numbers(const struct tpar_report *report, const char *key, const double **values)
{
    const struct tpar_curve *curve = &report->curve;
    const bool is_edges = strcmp(key, "edges_V") == 0, is_counts = strcmp(key, "counts") == 0;
    if (curve->bin_count > 0 && (is_edges || is_counts || strcmp(key, "fitted") == 0)) {
        *values = is_edges ? curve->edges_V : is_counts ? curve->counts : curve->fitted;
        return curve->bin_count + is_edges;
    }
    const struct report_field *field = find_field(key);
    *values = report_field_numbers(field, &report->result);
    return *values ? field->count : 0;
}

double tpar_report_number(const struct tpar_report *report, const char *key)
{
    const double *values;
    return tpar_report_numbers(report, key, &values) > 0 ? values[0] : NAN;
}

const char *tpar_report_word(const struct tpar_report *report, const char *key, size_t index)
{
    const struct report_field *field = find_field(key);
    return field->word ? field->word(&report->result, index) : NULL;
}
