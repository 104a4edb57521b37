#include "daemon/reanalysis/like_runs.h"

#include <math.h>
#include <string.h>

static bool begins_with_any(const char *key, const char *const *beginnings)
{
    while (*beginnings && strncmp(key, *beginnings, strlen(*beginnings)) != 0)
        beginnings++;
    return *beginnings;
}

/* The others only turn a run's own raw data into escapes, or are found in each trace and averaged
 * by joint_runs_fit. */
static bool must_agree(const char *key)
{
    return begins_with_any(key, WORDS("plasma.", "detector.", "fit.", "ramp.speed",
                                      "barrier.electrodes", "barrier.gain_uncertainty")) &&
           !begins_with_any(key,
                            WORDS("plasma.radial_profile_file", "fit.joint_runs", "detector.signal",
                                  "detector.polarity", "detector.threshold", "detector.hysteresis",
                                  "detector.pulse_share", "detector.dead_time"));
}

static const char *text_of(const struct settings *settings, const char *key)
{
    const char *text = settings_text(settings, key);
    return text ? text : "none";
}

static bool agree(const struct settings *first, const struct settings *second, const char *key)
{
    return strcmp(text_of(first, key), text_of(second, key)) == 0 ||
           fabs(settings_number(first, key) / settings_number(second, key) - 1) < 1e-12;
}

static bool admit(const struct like_runs *like, int64_t run, const struct settings *settings,
                  struct error *error)
{
    if (!like->settings)
        return joint_runs_check_estimator(settings, error);
    json_auto_t *values = settings_to_json(settings);
    const char *key;
    const json_t *value;
    json_object_foreach (values, key, value)
        if (must_agree(key) && !agree(like->settings, settings, key))
            return FAIL(error, "%s is %.60s in run %lld, and %.60s in run %lld", key,
                        text_of(like->settings, key), (long long)like->run, text_of(settings, key),
                        (long long)run);
    return true;
}

bool result_repeats_any(const json_t *result, const json_t *others)
{
    const json_t *temperature_K = json_object_get(result, "temperature_K");
    for (size_t i = 0; i < json_array_size(others); i++)
        if (json_equal(temperature_K, json_object_get(json_array_get(others, i), "temperature_K")))
            return true;
    return false;
}

static bool has_run(const struct like_runs *like, int64_t run)
{
    for (size_t i = 0; i < json_array_size(like->numbers); i++)
        if (json_integer_value(json_array_get(like->numbers, i)) == run)
            return true;
    return false;
}

void like_runs_add(struct like_runs *like, int64_t run, const struct settings *settings,
                   const struct refitted_run *refitted)
{
    if (like->is_refused || has_run(like, run))
        return;
    if (!like->numbers) {
        like->numbers = json_array();
        like->used = json_array();
    }
    json_array_append_new(like->numbers, json_integer(run));

    /* An empty ramp has settings of its own, and no say in the fit. */
    json_t *temperature_K = json_object_get(refitted->result, "temperature_K");
    const bool is_used =
        json_is_number(temperature_K) && !result_repeats_any(refitted->result, like->used);
    if (is_used)
        json_array_append_new(like->used, json_pack("{sO}", "temperature_K", temperature_K));
    joint_runs_add(&like->joint, is_used ? refitted->analysis : NULL,
                   is_used ? refitted->result : NULL);
    like->is_refused = is_used && !admit(like, run, settings, &like->refusal);
    if (is_used && !like->settings) {
        like->run = run;
        like->settings = settings_copy(settings);
        like->options = *analysis_options(refitted->analysis);
    }
}

json_t *like_runs_fit(const struct like_runs *like, struct error *error)
{
    if (like->is_refused || !like->settings) {
        error_set(error, "%s",
                  like->is_refused ? like->refusal.message : "no run has a temperature");
        return NULL;
    }
    json_t *result = joint_runs_fit(&like->joint, &like->options);
    json_object_set(result, "runs", like->numbers);
    return result;
}

void like_runs_free(struct like_runs *like)
{
    joint_runs_free(&like->joint);
    json_decref(like->numbers);
    json_decref(like->used);
    settings_free(like->settings);
    *like = (struct like_runs){0};
}
