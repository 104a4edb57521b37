#include "daemon/analysis/joint_runs.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/analysis/options.h"
#include "daemon/analysis/report.h"
#include "daemon/fit/measure.h"
#include "proto/memory.h"

struct joint_run {
    struct tpar_record *record; /* NULL if it has no data. */
    json_t *warnings;
    int64_t number; /* In a series. */

    /* What the run's own data may have shown, beyond the settings that all share. */
    double initial_voltage_V; /* Or NaN. */
    double efficiency, efficiency_uncertainty, dead_time_s;
    bool free_amplitude;
};

static void keep_latest(struct joint_runs *joint, size_t count)
{
    if (joint->count <= count)
        return;
    const size_t dropped = joint->count - count;
    for (size_t i = 0; i < dropped; i++) {
        tpar_record_free(joint->each[i].record);
        json_decref(joint->each[i].warnings);
    }
    memmove(joint->each, joint->each + dropped, count * sizeof *joint->each);
    joint->count = count;
}

void joint_runs_add(struct joint_runs *joint, const struct analysis *analysis, const json_t *result)
{
    joint->each =
        memory_reserve(joint->each, &joint->capacity, joint->count + 1, sizeof *joint->each);
    struct joint_run *run = &joint->each[joint->count++];
    *run = (struct joint_run){.warnings = json_deep_copy(json_object_get(result, "warnings"))};
    if (!analysis)
        return;
    const struct tpar_setup *options = analysis_options(analysis);
    run->record = analysis_copy_record(analysis);
    run->initial_voltage_V = options->has_initial_voltage ? options->initial_voltage_V : NAN;
    run->efficiency = options->efficiency;
    run->efficiency_uncertainty = options->efficiency_uncertainty;
    run->dead_time_s = options->dead_time_s;
    run->free_amplitude = options->free_amplitude || run->record->is_charge;
}

static void update_mean(double *mean, double value, size_t count)
{
    *mean = count == 1 ? value : *mean + (value - *mean) / (double)count;
}

/* Takes the mean of what the runs showed. `count` includes this one. */
static void share(const struct joint_run *run, size_t count, struct tpar_setup *shared)
{
    update_mean(&shared->initial_voltage_V, run->initial_voltage_V, count);
    update_mean(&shared->efficiency, run->efficiency, count);
    update_mean(&shared->efficiency_uncertainty, run->efficiency_uncertainty, count);
    update_mean(&shared->dead_time_s, run->dead_time_s, count);
    shared->free_amplitude |= run->free_amplitude;
}

/* libtpar judges its own warnings afresh, and a doubt about a run's name leaves its data good. */
static bool is_passed_on(const char *name)
{
    return !tpar_advice(name) && strcmp(name, "shot_id_unsure") != 0;
}

json_t *joint_runs_fit(const struct joint_runs *joint, const struct tpar_setup *options)
{
    const struct tpar_record **records = memory_new(joint->count + 1, sizeof(struct tpar_record *));
    size_t record_count = 0;
    struct tpar_setup shared = *options;
    for (size_t i = 0; i < joint->count; i++)
        if (joint->each[i].record) {
            records[record_count++] = joint->each[i].record;
            share(&joint->each[i], record_count, &shared);
        }
    shared.has_initial_voltage = record_count > 0 && !isnan(shared.initial_voltage_V);
    if (!shared.has_initial_voltage)
        shared.initial_voltage_V = 0;
    struct fit_result result;
    measure_jointly(records, record_count, &shared, &result);
    free(records);

    json_t *report = report_result(&result);
    if (record_count < joint->count)
        report_add_warning(report, tpar_warning_name(TPAR_RUNS_LEFT_OUT));
    for (size_t i = 0; i < joint->count; i++) {
        size_t index;
        const json_t *name;
        json_array_foreach (joint->each[i].warnings, index, name)
            if (is_passed_on(json_string_value(name)))
                report_add_warning(report, json_string_value(name));
    }
    return report;
}

bool joint_runs_check_estimator(const struct settings *settings, struct error *error)
{
    const enum tpar_model model = options_model(settings);
    const char *key = model != TPAR_MODEL_BECK && model != TPAR_MODEL_TRAP        ? "fit.model"
                      : settings_word(settings, "fit.method") != TPAR_METHOD_FAST ? "fit.method"
                      : settings_flag(settings, "fit.four_parameter") ? "fit.four_parameter"
                                                                      : NULL;
    return !key || FAIL(error, "runs cannot be fitted jointly with %s = %s", key,
                        settings_text(settings, key));
}

bool joint_runs_check_settings(const struct settings *settings, struct error *error)
{
    struct error cause;
    if (settings_number(settings, "fit.joint_runs") <= 1 ||
        joint_runs_check_estimator(settings, &cause))
        return true;
    error_set(error, "%s; change that, or set this to 1", cause.message);
    settings_blame(settings, "fit.joint_runs", error);
    return false;
}

json_t *joint_runs_follow(struct joint_runs *joint, const struct analysis *analysis,
                          const json_t *result, const struct settings *settings, int64_t run)
{
    struct error reported_already;
    const size_t most = (size_t)settings_number(settings, "fit.joint_runs");
    const bool is_wanted = most > 1 && joint_runs_check_settings(settings, &reported_already);
    json_t *values = is_wanted ? settings_to_json(settings) : NULL;
    keep_latest(joint, json_equal(values, joint->settings) ? most - 1 : 0);
    json_decref(joint->settings);
    joint->settings = values;
    if (!is_wanted)
        return NULL;

    joint_runs_add(joint, analysis, result);
    joint->each[joint->count - 1].number = run;
    if (joint->count == 1)
        return NULL;
    json_t *report = joint_runs_fit(joint, analysis_options(analysis));
    json_object_set_new(report, "first_run", json_integer(joint->each[0].number));
    json_object_set_new(report, "run_count", json_integer((json_int_t)joint->count));
    return report;
}

void joint_runs_free(struct joint_runs *joint)
{
    keep_latest(joint, 0);
    free(joint->each);
    json_decref(joint->settings);
    *joint = (struct joint_runs){0};
}
