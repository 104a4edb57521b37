#include "daemon/sequencer/next_run.h"

#include <string.h>

#include "daemon/analysis/analysis.h"
#include "daemon/analysis/options.h"
#include "daemon/analysis/width.h"
#include "proto/parameters.h"

json_t *next_run_new(void)
{
    return json_pack("{sn sn s{}}", "shot_id", "note", "settings");
}

bool next_run_is_blank(const json_t *next)
{
    return !next_run_shot_id(next) && !next_run_note(next) && !next_run_parameters(next) &&
           json_object_size(json_object_get(next, "settings")) == 0;
}

const char *next_run_shot_id(const json_t *next)
{
    return json_string_value(json_object_get(next, "shot_id"));
}

const char *next_run_note(const json_t *next)
{
    return json_string_value(json_object_get(next, "note"));
}

json_t *next_run_parameters(const json_t *next)
{
    return json_object_get(next, "parameters");
}

json_t *next_run_merge(const json_t *next, json_t *said)
{
    const char *earlier_id = next_run_shot_id(next), *shot_id = next_run_shot_id(said);
    const bool is_abandoned = earlier_id && shot_id && strcmp(earlier_id, shot_id) != 0;
    json_t *merged = is_abandoned ? next_run_new() : json_deep_copy(next);
    for (const char *const *label = WORDS("shot_id", "note"); *label; label++)
        if (json_object_get(said, *label))
            json_object_set(merged, *label, json_object_get(said, *label));

    json_t *settings = json_object_get(merged, "settings"), *value;
    const char *key;
    json_object_foreach (json_object_get(said, "settings"), key, value)
        if (json_is_null(value))
            json_object_del(settings, key);
        else
            json_object_set(settings, key, value);
    json_auto_t *parameters =
        parameters_changed(next_run_parameters(merged), next_run_parameters(said));
    parameters_put(merged, parameters);
    return merged;
}

struct settings *next_run_settings(const json_t *next, const struct settings *settings,
                                   struct error *error)
{
    struct settings *copy = settings_copy(settings);
    json_t *values = json_object_get(next, "settings"), *value;
    width_make_way(values, options_model(settings) == TPAR_MODEL_TRAP, copy);
    bool is_possible = true;
    const char *key;
    json_object_foreach (values, key, value)
        is_possible = is_possible && settings_set(copy, key, json_string_value(value), error);
    if (is_possible && (json_object_size(values) == 0 || analysis_check_settings(copy, error)))
        return copy;
    settings_free(copy);
    return NULL;
}
