#include "daemon/analysis/joint_runs.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/analysis/report.h"
#include "proto/memory.h"

static void forget_runs(struct joint_runs *joint)
{
    while (joint->count > 0)
        tpar_record_free(joint->records[--joint->count]);
}

json_t *joint_runs_add(struct joint_runs *joint, const struct analysis *analysis,
                       const struct settings *settings, int64_t run)
{
    const size_t most = (size_t)settings_number(settings, "fit.joint_runs");
    json_auto_t *values = most > 1 ? settings_to_json(settings) : NULL;
    if (!json_equal(values, joint->settings)) {
        forget_runs(joint);
        json_decref(joint->settings);
        joint->settings = json_incref(values);
    }
    if (most <= 1)
        return NULL;

    const size_t pointer_bytes = sizeof(struct tpar_record *);
    if (joint->count == most) {
        tpar_record_free(joint->records[0]);
        memmove(joint->records, joint->records + 1, --joint->count * pointer_bytes);
    }
    joint->records =
        memory_reserve(joint->records, &joint->capacity, joint->count + 1, pointer_bytes);
    joint->records[joint->count++] = analysis_copy_record(analysis);
    if (joint->count == 1)
        return NULL;

    struct tpar_result result;
    const struct tpar_options *options = analysis_options(analysis);
    tpar_measure_jointly((const struct tpar_record *const *)joint->records, joint->count, options,
                         &result);
    json_t *report = report_estimate(&result, options);
    json_object_set_new(report, "first_run", json_integer(run + 1 - (int64_t)joint->count));
    json_object_set_new(report, "run_count", json_integer((json_int_t)joint->count));
    return report;
}

void joint_runs_free(struct joint_runs *joint)
{
    forget_runs(joint);
    free(joint->records);
    json_decref(joint->settings);
    *joint = (struct joint_runs){0};
}
