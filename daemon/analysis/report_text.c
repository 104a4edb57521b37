/* Results in words, for a terminal or a title. */
#include <math.h>
#include <stdarg.h>
#include <string.h>

#include "daemon/analysis/report.h"
#include "proto/warnings.h"

__attribute__((format(printf, 3, 4))) static void append(char *text, size_t size,
                                                         const char *format, ...)
{
    const size_t length = strlen(text);
    va_list values;
    va_start(values, format);
    vsnprintf(text + length, size - length, format, values);
    va_end(values);
}

/* Results also come from logs and peers, so a name is shown only if it looks like one. */
static const char *name_of(const json_t *value)
{
    const char *name = json_string_value(value);
    return name && !name[strspn(name, "abcdefghijklmnopqrstuvwxyz0123456789_")] ? name : "?";
}

static void append_warnings(char *text, size_t size, const json_t *result, enum warning_kind kind,
                            const char *before, const char *after)
{
    json_auto_t *warnings = warnings_of_kind(result, kind);
    const size_t count = json_array_size(warnings);
    for (size_t i = 0; i < count; i++)
        append(text, size, "%s%s%s", i ? ", " : before, name_of(json_array_get(warnings, i)),
               i + 1 == count ? after : "");
}

void report_describe_temperature(const json_t *value_K, const json_t *interval_K,
                                 struct temperature_unit unit, char *text, size_t size)
{
    const double low = unit.per_K * json_number_value(json_array_get(interval_K, 0));
    const double high = unit.per_K * json_number_value(json_array_get(interval_K, 1));
    /* Two digits of the interval's half width. */
    const int places =
        (int)fmin(fmax(1 - floor(log10((high - low) / 2)), 0), 6 - log10(unit.per_K));
    snprintf(text, size, "%.*f %s (%.*f to %.*f)", places, unit.per_K * json_number_value(value_K),
             unit.name, places, low, places, high);
}

void report_describe_shot(const json_t *result, char *text, size_t size)
{
    report_describe_shot_in(result, UNIT_KELVIN, text, size);
}

void report_describe_shot_in(const json_t *result, struct temperature_unit unit, char *text,
                             size_t size)
{
    const json_t *temperature = json_object_get(result, "temperature_K");
    text[0] = '\0';
    if (json_is_number(temperature)) {
        report_describe_temperature(temperature, json_object_get(result, "interval_K"), unit, text,
                                    size);
        append(text, size, ", %.0f counts, %s",
               json_number_value(json_object_get(result, "counts_used")),
               name_of(json_object_get(result, "model")));
    } else {
        append(text, size, "%s", name_of(json_object_get(result, "status")));
        const json_t *line_K = json_object_get(result, "line_temperature_K");
        if (json_is_number(line_K))
            append(text, size, " (a straight line gives %.3g %s)",
                   unit.per_K * json_number_value(line_K), unit.name);
    }
    const json_t *burst_counts = json_object_get(result, "burst_counts");
    if (json_is_number(burst_counts))
        append(text, size, ", %.0f in bursts set aside", json_number_value(burst_counts));
    append_warnings(text, size, result, WARNING_ABOUT_SHOT, " [", "]");
}

void report_describe_setup(const json_t *result, char *text, size_t size)
{
    text[0] = '\0';
    append_warnings(text, size, result, WARNING_ABOUT_SETUP, "; set-up: ", "");
}

void report_describe(const json_t *result, char *text, size_t size)
{
    report_describe_shot(result, text, size);
    const size_t length = strlen(text);
    report_describe_setup(result, text + length, size - length);
}
