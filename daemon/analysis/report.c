#include "daemon/analysis/report.h"

#include <math.h>
#include <string.h>

#include "daemon/fit/report.h"
#include "daemon/fit/window_scan.h"
#include "proto/memory.h"
#include "proto/warnings.h"

static json_t *number(double value)
{
    return isfinite(value) ? json_real(value) : json_null();
}

static json_t *pair(double first, double second)
{
    if (!isfinite(first) || !isfinite(second))
        return json_null();
    json_t *array = json_array();
    json_array_append_new(array, json_real(first));
    json_array_append_new(array, json_real(second));
    return array;
}

static json_t *field_value(const struct report_field *field, const struct fit_result *result)
{
    if (field->form == FIELD_LIST) {
        json_t *words = json_array();
        for (const char *word; (word = field->word(result, json_array_size(words)));)
            json_array_append_new(words, json_string_nocheck(word));
        return words;
    }
    if (field->word)
        return json_string_nocheck(field->word(result, 0));
    const double *values = report_field_numbers(field, result);
    if (!values)
        return json_null();
    if (field->form == FIELD_FLAG)
        return json_boolean(*values);
    if (field->form == FIELD_WHOLE_NUMBER)
        return json_integer(llround(*values));
    return field->count == 1 ? json_real(*values) : pair(values[0], values[1]);
}

static json_t *report(const struct fit_result *result, bool is_whole)
{
    json_t *object = json_object();
    for (const struct report_field *field = report_fields; field->key; field++) {
        const bool is_optional = field->form == FIELD_OPTIONAL;
        json_t *value = is_optional && !is_whole ? json_null() : field_value(field, result);
        if (!is_optional || !json_is_null(value))
            json_object_set_new_nocheck(object, field->key, value);
    }
    return object;
}

json_t *report_estimate(const struct fit_result *result)
{
    return report(result, false);
}

json_t *report_result(const struct fit_result *result)
{
    return report(result, true);
}

json_t *report_numbers(const double *values, size_t count)
{
    json_t *array = json_array();
    for (size_t i = 0; i < count; i++)
        json_array_append_new(array, number(values[i]));
    return array;
}

json_t *report_curve(const struct tpar_curve *curve, const double *noise,
                     const struct fit_result *result)
{
    const size_t count = curve->bin_count;
    return json_pack("{so so so so so*}", "edges_V",
                     report_numbers(curve->edges_V, count ? count + 1 : 0), "counts",
                     report_numbers(curve->counts, count), "fitted",
                     report_numbers(curve->fitted, count), "window_V",
                     pair(result->window_high_V, result->window_low_V), "noise",
                     noise[0] > 0 ? report_numbers(noise, count) : NULL);
}

json_t *report_window_scan(const struct window_scan *scan)
{
    json_t *points = json_array();
    for (const struct scan_point *point = scan->points; point < scan->points + scan->count;
         point++) {
        const struct fit_result *result = &point->result;
        json_array_append_new(points,
                              json_pack("{so so so sI ss so so so so sb}", "window_share",
                                        number(point->share), "window_V",
                                        pair(result->window_high_V, result->window_low_V),
                                        "width_V", number(point->width_V), "counts_used",
                                        (json_int_t)llround(result->counts_used), "status",
                                        tpar_status_name(result->status), "temperature_K",
                                        number(result->temperature.value_K), "interval_K",
                                        pair(result->temperature.low_K, result->temperature.high_K),
                                        "p_value", number(result->p_value), "deviation",
                                        number(point->deviation), "chosen", point->is_chosen));
    }
    json_t *stable =
        scan->verdict == SCAN_UNDECIDED ? json_null() : json_boolean(scan->verdict == SCAN_STABLE);
    return json_pack("{so so}", "stable", stable, "points", points);
}

static bool has_name(const json_t *names, const char *name)
{
    for (size_t i = 0; i < json_array_size(names); i++) {
        const char *each = json_string_value(json_array_get(names, i));
        if (each && strcmp(each, name) == 0)
            return true;
    }
    return false;
}

void report_add_warning(json_t *result, const char *name)
{
    json_t *warnings = json_object_get(result, "warnings");
    if (!has_name(warnings, name))
        json_array_append_new(warnings, json_string(name));
    warnings_set_doubtful(result);
}

bool report_has_warning(const json_t *result, const char *name)
{
    return has_name(json_object_get(result, "warnings"), name);
}

json_t *report_circumstances(const json_t *result)
{
    static const char *const names[] = {"gap",
                                        "interrupted",
                                        "run_too_long",
                                        "unit_assumed",
                                        "count_rate_exceeded",
                                        "time_backwards",
                                        "shot_settings_refused",
                                        "counts_without_run",
                                        "file_grew",
                                        "shot_id_unsure"};
    const json_t *warnings = json_object_get(result, "warnings");
    json_t *found = json_array();
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (has_name(warnings, names[i]))
            json_array_append_new(found, json_string(names[i]));
    if (json_integer_value(json_object_get(result, "gap_count")) > 0 && !has_name(found, "gap"))
        json_array_append_new(found, json_string("gap"));
    return found;
}
