#include "tools/cli/result_text.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/analysis/report.h"
#include "proto/parameters.h"
#include "proto/settings.h"
#include "proto/text.h"
#include "proto/warnings.h"

static const char *text_of(const json_t *result, const char *key)
{
    return json_string_value(json_object_get(result, key));
}

static double number(const json_t *value)
{
    return json_is_number(value) ? json_number_value(value) : NAN;
}

double result_field(const json_t *result, const char *key)
{
    return number(json_object_get(result, key));
}

double result_item(const json_t *result, const char *key, size_t index)
{
    return number(json_array_get(json_object_get(result, key), index));
}

char *result_file_text(const json_t *result)
{
    const char *file = text_of(result, "file");
    const long long sweep = json_integer_value(json_object_get(result, "sweep"));
    const long long sweeps = json_integer_value(json_object_get(result, "sweeps"));
    if (!file)
        return NULL;
    json_auto_t *text =
        sweep > 0 ? json_sprintf("%s, sweep %lld of %lld", file, sweep, sweeps) : json_string(file);
    return text_printable(json_string_value(text));
}

static void print_if_any(const char *before, const char *text)
{
    if (!text)
        return;
    fputs(before, stdout);
    text_print(stdout, text);
}

void result_print_parameters(const json_t *result)
{
    json_t *parameters = json_object_get(result, "parameters");
    char *text = json_object_size(parameters) > 0 ? parameters_to_text(parameters) : NULL;
    print_if_any("; ", text);
    free(text);
}

void result_end_line(const json_t *result)
{
    char *file = result_file_text(result), setup[256];
    print_if_any("; shot ", text_of(result, "shot_id"));
    result_print_parameters(result);
    print_if_any("; file ", file);
    print_if_any("; ", text_of(result, "message"));
    report_describe_setup(result, setup, sizeof setup);
    puts(setup);
    free(file);
}

/* `name` is the first word of its two keys. */
static void print_temperature(const json_t *result, struct temperature_unit unit, const char *name)
{
    char key[64], interval_key[64], text[128];
    snprintf(key, sizeof key, "%s_temperature_K", name);
    snprintf(interval_key, sizeof interval_key, "%s_interval_K", name);
    report_describe_temperature(json_object_get(result, key), json_object_get(result, interval_key),
                                unit, text, sizeof text);
    fputs(text, stdout);
}

static void print_before_ramp(const json_t *result, struct temperature_unit unit)
{
    const double initial_V = result_field(result, "initial_voltage_V");
    if (isnan(result_field(result, "collisionless_temperature_K"))) {
        puts(isnan(initial_V) ? "  before the ramp: unknown; give --initial-voltage"
                              : "  before the ramp: unknown, as the initial voltage is past the "
                                "onset or too far before it");
        return;
    }
    printf("  before the ramp, at %.4g V: ", initial_V);
    print_temperature(result, unit, "collisionless");
    fputs(" without collisions, ", stdout);
    print_temperature(result, unit, "collisional");
    puts(" with fast ones");
}

static void print_trap(const json_t *result, struct temperature_unit unit)
{
    printf("  at the onset, %.4g V (expected %.4g V): length %.3g mm, rms radius %.3g mm, peak "
           "density %.3g/cm3\n",
           result_field(result, "onset_V"), result_field(result, "expected_onset_V"),
           1e3 * result_field(result, "length_m"), 1e3 * result_field(result, "rms_radius_m"),
           1e-6 * result_field(result, "density_per_m3"));
    print_before_ramp(result, unit);
    if (isnan(result_field(result, "beck_temperature_K")))
        return;
    fputs("  Beck's model reads ", stdout);
    print_temperature(result, unit, "beck");
    putchar('\n');
}

static void print_budget(const json_t *result)
{
    bool has_any = false;
    for (const char *const *name = WORDS("counting", "length", "particles", "radius", "efficiency",
                                         "gain", "solver", "clusters", "response", "ramp");
         *name; name++) {
        char key[32];
        snprintf(key, sizeof key, "%s_error", *name);
        if (isnan(result_field(result, key)))
            continue;
        printf("%s%s %.1f%%", has_any ? ", " : "  error budget: ", *name,
               100 * result_field(result, key));
        has_any = true;
    }
    fputs(has_any ? "\n" : "", stdout);
}

static void print_clusters(const json_t *result)
{
    if (result_field(result, "fano_factor") > 1)
        printf("  clusters: %.3g counts a particle, Fano factor %.3g\n",
               result_field(result, "counts_per_particle"), result_field(result, "fano_factor"));
}

static void explain(const char *name, const char *mark, json_t *explained)
{
    if (!name || json_object_get(explained, name) || !report_advice(name))
        return;
    json_object_set_new(explained, name, json_true());
    printf("  %s%s: %s\n", name, mark, report_advice(name));
}

static void explain_warnings(const json_t *result, enum warning_kind kind, const char *mark,
                             json_t *explained)
{
    json_auto_t *warnings = warnings_of_kind(result, kind);
    for (size_t i = 0; i < json_array_size(warnings); i++)
        explain(json_string_value(json_array_get(warnings, i)), mark, explained);
}

void result_explain(const json_t *result, struct temperature_unit unit, json_t *explained)
{
    const char *status = text_of(result, "status");
    if (!isnan(result_field(result, "expected_onset_V") + result_field(result, "temperature_K")))
        print_trap(result, unit);
    print_clusters(result);
    print_budget(result);
    if (status && strcmp(status, "ok") != 0 && !text_of(result, "message"))
        explain(status, "", explained);
    explain_warnings(result, WARNING_ABOUT_SHOT, "", explained);
    explain_warnings(result, WARNING_ABOUT_SETUP, " (set-up)", explained);

    const json_t *notes = json_object_get(result, "notes");
    for (size_t i = 0; i < json_array_size(notes); i++) {
        print_if_any("  note: ", json_string_value(json_array_get(notes, i)));
        putchar('\n');
    }
}

const char *result_scan_verdict(const json_t *scan)
{
    const json_t *stable = json_object_get(scan, "stable");
    return json_is_true(stable)    ? "stable"
           : json_is_false(stable) ? "NOT stable; the windows differ by more than chance allows"
                                   : "no two windows can be compared";
}

static void print_cell(int width, int digits, double value)
{
    if (isnan(value))
        printf(" %*s", width, "");
    else
        printf(" %*.*g", width, digits, value);
}

void result_print_scan(const json_t *scan, struct temperature_unit unit)
{
    const json_t *points = json_object_get(scan, "points");
    printf("  window scan: %s\n", result_scan_verdict(scan));
    if (json_array_size(points) > 0)
        printf("    %7s %9s %11s %8s %9s  %s\n", "share", "width/mV", "counts", "p", "deviation",
               "temperature");
    for (size_t i = 0; i < json_array_size(points); i++) {
        const json_t *point = json_array_get(points, i);
        const json_t *value_K = json_object_get(point, "temperature_K");
        char text[128];
        report_describe_temperature(value_K, json_object_get(point, "interval_K"), unit, text,
                                    sizeof text);
        fputs("   ", stdout);
        print_cell(7, 3, result_field(point, "window_share"));
        const double width_mV = 1e3 * result_field(point, "width_V");
        print_cell(9, width_mV < 9999 ? 4 : 7, width_mV);
        print_cell(11, 12, json_is_number(value_K) ? result_field(point, "counts_used") : NAN);
        print_cell(8, 2, result_field(point, "p_value"));
        const double deviation = result_field(point, "deviation");
        if (isnan(deviation))
            print_cell(9, 0, NAN);
        else
            printf(" %+9.1f", deviation);
        printf("  %s%s\n", json_is_number(value_K) ? text : text_of(point, "status"),
               json_is_true(json_object_get(point, "chosen")) ? "  <- chosen" : "");
    }
}
