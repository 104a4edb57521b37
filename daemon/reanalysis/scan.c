#include "daemon/reanalysis/scan.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/analysis/report.h"
#include "daemon/config.h"
#include "daemon/reanalysis/like_runs.h"
#include "daemon/reanalysis/weighted_mean.h"
#include "proto/memory.h"
#include "proto/text.h"

struct scanner {
    struct refitter refitter;
    json_t *known, *earlier; /* The joint fits of this scan and the last, by identity_of. */
};

struct scanner *scanner_new(struct tpar_curves *curves)
{
    struct scanner *scanner = memory_new(1, sizeof *scanner);
    *scanner = (struct scanner){{.curves = curves}, json_object()};
    return scanner;
}

void scanner_free(struct scanner *scanner)
{
    if (scanner)
        json_decref(scanner->known);
    free(scanner);
}

static int64_t integer(const json_t *entry, const char *key)
{
    return json_integer_value(json_object_get(entry, key));
}

/* With null for those that `from` lacks. */
static void copy_keys(const json_t *from, const char *const *keys, json_t *to)
{
    for (; *keys; keys++) {
        const json_t *value = json_object_get(from, *keys);
        json_object_set_new(to, *keys, value ? json_deep_copy(value) : json_null());
    }
}

static json_t *excerpts(const json_t *entries, const char *const *keys)
{
    json_t *all = json_array();
    for (size_t i = 0; i < json_array_size(entries); i++) {
        json_array_append_new(all, json_object());
        copy_keys(json_array_get(entries, i), keys, json_array_get(all, i));
    }
    return all;
}

static bool add_run(const struct refitter *refitter, const json_t *entry, struct like_runs *like,
                    struct error *error)
{
    const int64_t run = integer(entry, "run");
    json_auto_t *values =
        log_reader_settings(refitter->reader, run, integer(entry, "revision"), error);
    struct settings *settings = values ? config_for_analysis(values, error) : NULL;
    struct refitted_run refitted = {0};
    const bool is_made = settings && refitted_run_make(refitter, entry, settings, &refitted, error);
    if (is_made)
        like_runs_add(like, run, settings, &refitted);
    refitted_run_free(&refitted);
    settings_free(settings);
    return is_made;
}

static json_t *fit_jointly(const struct refitter *refitter, const json_t *entries,
                           struct error *error)
{
    struct like_runs like = {0};
    bool are_added = true;
    for (size_t i = 0; are_added && !like.is_refused && i < json_array_size(entries); i++)
        are_added = add_run(refitter, json_array_get(entries, i), &like, error);
    json_auto_t *result = are_added ? like_runs_fit(&like, error) : NULL;
    like_runs_free(&like);
    if (result && !result_has_temperature(result)) {
        error_set(error, "the joint fit ended as %s",
                  json_string_value(json_object_get(result, "status")));
        return NULL;
    }
    return json_incref(result);
}

/* Text that changes with anything that could change the runs' joint fit. The caller frees it. */
static char *identity_of(const json_t *entries)
{
    json_auto_t *facts = excerpts(entries, WORDS("run", "started_s", "revision", "raw_data"));
    return json_dumps(facts, JSON_COMPACT);
}

static json_t *joint_result(struct scanner *scanner, const json_t *entries, struct error *error)
{
    if (!scanner->refitter.reader) {
        error_set(error, "the runs' raw data cannot be read from here");
        return NULL;
    }
    char *identity = identity_of(entries);
    json_t *result = json_incref(json_object_get(scanner->earlier, identity));
    if (!result)
        result = fit_jointly(&scanner->refitter, entries, error);
    if (result)
        json_object_set(scanner->known, identity, result);
    free(identity);
    return result;
}

/* The names of the parameters that are not the same in all the runs. */
static json_t *varied_parameters(const json_t *entries)
{
    json_t *names = json_array();
    json_auto_t *units = parameter_units(entries);
    const char *name;
    const json_t *unit;
    json_object_foreach (units, name, unit) {
        const double first =
            parameter_value(json_array_get(entries, 0), name, json_string_value(unit));
        size_t alike = 0;
        while (parameter_value(json_array_get(entries, alike), name, json_string_value(unit)) ==
               first)
            alike++;
        if (alike < json_array_size(entries))
            json_array_append_new(names, json_string(name));
    }
    return names;
}

/* `entries` are the runs at one value. */
static json_t *make_point(struct scanner *scanner, double value, const json_t *entries)
{
    json_auto_t *used = json_array();
    for (size_t i = 0; i < json_array_size(entries); i++)
        if (result_has_temperature(json_array_get(entries, i)) &&
            !result_repeats_any(json_array_get(entries, i), used))
            json_array_append(used, json_array_get(entries, i));
    const size_t count = json_array_size(used);

    struct error reason;
    json_auto_t *result = count > 1 ? joint_result(scanner, used, &reason)
                                    : json_incref(json_array_get(count ? used : entries, 0));
    const bool is_mean = !result;
    if (is_mean)
        result = weighted_mean(used);
    const char *method = is_mean ? "mean" : count > 1 ? "joint" : count ? "single" : "none";

    json_t *point =
        json_pack("{sf ss so sI}", "value", value, "method", method, "reason",
                  text_to_json(is_mean ? reason.message : NULL), "run_count", (json_int_t)count);
    copy_keys(result, WORDS("status", "temperature_K", "interval_K", "warnings", "doubtful"),
              point);
    copy_keys(count > 1 ? result : NULL, WORDS("p_value"), point);
    if (!json_is_array(json_object_get(point, "warnings")))
        json_object_set_new(point, "warnings", json_array());
    if (count > 0 && count < json_array_size(entries))
        report_add_warning(point, tpar_warning_name(TPAR_RUNS_LEFT_OUT));
    json_object_set_new(point, "varied", varied_parameters(used));
    json_object_set_new(
        point, "runs",
        excerpts(entries, WORDS("run", "shot_id", "revision", "status", "temperature_K",
                                "interval_K", "warnings", "doubtful")));
    return point;
}

struct placed_run {
    double value;
    int64_t run;
    json_t *entry;
};

static int by_value_and_run(const void *first, const void *second)
{
    const struct placed_run *a = first, *b = second;
    return a->value != b->value ? (a->value > b->value) - (a->value < b->value)
                                : (a->run > b->run) - (a->run < b->run);
}

static json_t *make_points(struct scanner *scanner, struct placed_run *placed, size_t count)
{
    qsort(placed, count, sizeof *placed, by_value_and_run);
    json_t *points = json_array();
    json_auto_t *entries = json_array();
    for (size_t i = 0; i < count; i++) {
        if (i == 0 || placed[i].run != placed[i - 1].run) /* One named twice counts once. */
            json_array_append(entries, placed[i].entry);
        if (i + 1 == count || placed[i + 1].value != placed[i].value) {
            json_array_append_new(points, make_point(scanner, placed[i].value, entries));
            json_array_clear(entries);
        }
    }
    return points;
}

static void explain_no_value(const json_t *entry, const char *parameter, const char *unit,
                             struct error *reason)
{
    const json_t *own = json_object_get(json_object_get(entry, "parameters"), parameter);
    if (own)
        error_set(reason, "its %s is in \"%s\", which cannot be converted to \"%s\"", parameter,
                  json_string_value(json_object_get(own, "unit")), unit);
    else
        error_set(reason, "it has no %s", parameter);
}

static void explain_no_parameter(json_t *units, const char *parameter, struct error *error)
{
    error_set(error, "no run has the parameter \"%s\"", parameter);
    const char *name, *lead = "; they have ";
    const json_t *unit;
    json_object_foreach (units, name, unit) {
        const struct error so_far = *error;
        error_set(error, "%s%s%s", so_far.message, lead, name);
        lead = ", ";
    }
}

json_t *scanner_scan(struct scanner *scanner, struct log_reader *reader, const json_t *entries,
                     const char *parameter, const char *unit, struct error *error)
{
    json_auto_t *units = parameter_units(entries);
    const char *first_unit = json_string_value(json_object_get(units, parameter));
    if (!first_unit) {
        explain_no_parameter(units, parameter, error);
        return NULL;
    }
    unit = unit ? unit : first_unit;

    struct placed_run *placed = memory_new(json_array_size(entries), sizeof *placed);
    size_t count = 0, index;
    json_auto_t *left_out = json_array();
    json_t *entry;
    json_array_foreach (entries, index, entry) {
        const double value = parameter_value(entry, parameter, unit);
        if (isfinite(value)) {
            placed[count++] = (struct placed_run){value, integer(entry, "run"), entry};
            continue;
        }
        struct error reason;
        explain_no_value(entry, parameter, unit, &reason);
        json_array_append_new(left_out,
                              json_pack("{sI so}", "run", (json_int_t)integer(entry, "run"),
                                        "reason", text_to_json(reason.message)));
    }

    scanner->refitter.reader = reader;
    scanner->earlier = scanner->known;
    scanner->known = json_object();
    json_auto_t *points = make_points(scanner, placed, count);
    json_decref(scanner->earlier);
    free(placed);
    if (count == 0) {
        error_set(error, "%s is in \"%s\", which cannot be converted to \"%s\"", parameter,
                  first_unit, unit);
        return NULL;
    }
    return json_pack("{ss ss sO sO}", "parameter", parameter, "unit", unit, "points", points,
                     "left_out", left_out);
}
