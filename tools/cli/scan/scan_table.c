#include "tools/cli/scan/scan_table.h"

#include <string.h>

#include "proto/text.h"
#include "proto/warnings.h"
#include "tools/cli/result_text.h"
#include "tools/cli/runs/csv.h"

static const char *text_of(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

static void print_names(const char *before, const json_t *names, const char *after)
{
    for (size_t i = 0; i < json_array_size(names); i++) {
        fputs(i ? ", " : before, stdout);
        text_print(stdout, json_string_value(json_array_get(names, i)));
    }
    fputs(json_array_size(names) ? after : "", stdout);
}

static void print_temperature(const json_t *point, struct temperature_unit unit)
{
    const char *method = text_of(point, "method");
    const size_t used = (size_t)result_field(point, "run_count");
    const size_t all = json_array_size(json_object_get(point, "runs"));
    char text[128];
    if (used == 0) {
        text_print(stdout, text_of(point, "status"));
        return;
    }
    report_describe_temperature(json_object_get(point, "temperature_K"),
                                json_object_get(point, "interval_K"), unit, text, sizeof text);
    printf("%s, %s%zu", text, strcmp(method, "mean") == 0 ? "weighted mean of " : "", used);
    if (used < all)
        printf(" of %zu", all);
    printf(" run%s%s", all == 1 ? "" : "s", strcmp(method, "joint") == 0 ? " jointly" : "");
}

static void print_point(const json_t *scan, const json_t *point, struct temperature_unit unit)
{
    const char *value_unit = text_of(scan, "unit");
    text_print(stdout, text_of(scan, "parameter"));
    printf("=%.14g%s", result_field(point, "value"), *value_unit ? " " : "");
    text_print(stdout, value_unit);
    fputs(": ", stdout);
    print_temperature(point, unit);

    json_auto_t *about_shots = warnings_of_kind(point, WARNING_ABOUT_SHOT);
    char setup[256];
    print_names(" [", about_shots, "]");
    print_names("; they differ in ", json_object_get(point, "varied"), "");
    report_describe_setup(point, setup, sizeof setup);
    puts(setup);
    if (*text_of(point, "reason")) {
        fputs("  no joint fit: ", stdout);
        text_print(stdout, text_of(point, "reason"));
        putchar('\n');
    }
}

void scan_table_print(const json_t *scan, struct temperature_unit unit)
{
    size_t index;
    const json_t *point;
    json_array_foreach (json_object_get(scan, "points"), index, point)
        print_point(scan, point, unit);
    json_auto_t *explained = json_object();
    json_array_foreach (json_object_get(scan, "points"), index, point)
        result_explain(point, unit, explained);
}

static json_t *run_numbers(const json_t *point)
{
    json_t *numbers = json_array();
    size_t index;
    const json_t *run;
    json_array_foreach (json_object_get(point, "runs"), index, run)
        json_array_append_new(numbers, json_sprintf("%.0f", result_field(run, "run")));
    return numbers;
}

void scan_table_write_csv(FILE *file, const json_t *scan, struct temperature_unit unit)
{
    char temperature[32], low[32], high[32];
    snprintf(temperature, sizeof temperature, "temperature_%s", unit.name);
    snprintf(low, sizeof low, "low_%s", unit.name);
    snprintf(high, sizeof high, "high_%s", unit.name);
    const char *const *columns =
        WORDS("parameter", "value", "unit", temperature, low, high, "status", "method", "run_count",
              "p_value", "doubtful", "warnings", "varied", "runs", "reason");
    csv_write_header(file, columns);
    size_t index;
    json_t *point;
    json_array_foreach (json_object_get(scan, "points"), index, point) {
        json_auto_t *row = json_copy(point);
        json_object_set(row, "parameter", json_object_get(scan, "parameter"));
        json_object_set(row, "unit", json_object_get(scan, "unit"));
        json_object_set_new(row, "runs", run_numbers(point));
        csv_write_row(file, columns, row);
    }
}
