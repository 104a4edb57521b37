#include "daemon/next_run.h"

#include <string.h>

#include "daemon/analysis/analysis.h"

json_t *next_run_new(void)
{
    return json_pack("{sn sn s{}}", "shot_id", "note", "settings");
}

static void merge_text(json_t *next, const char *key, const char *text)
{
    if (text)
        json_object_set_new(next, key, *text ? json_string(text) : json_null());
}

json_t *next_run_merge(json_t *next, const struct request *request)
{
    const char *earlier_id = json_string_value(json_object_get(next, "shot_id"));
    const bool is_abandoned = earlier_id && request->shot_id && *request->shot_id &&
                              strcmp(earlier_id, request->shot_id) != 0;
    json_t *merged = is_abandoned ? next_run_new() : json_deep_copy(next);
    json_t *settings = json_object_get(merged, "settings"), *value;
    merge_text(merged, "shot_id", request->shot_id);
    merge_text(merged, "note", request->note);
    const char *key;
    json_object_foreach (request->settings, key, value)
        if (json_is_null(value))
            json_object_del(settings, key);
        else
            json_object_set(settings, key, value);
    return merged;
}

struct settings *next_run_settings(json_t *next, const struct settings *settings,
                                   struct error *error)
{
    struct settings *copy = settings_copy(settings);
    json_t *values = json_object_get(next, "settings"), *value;
    bool is_possible = true;
    const char *key;
    json_object_foreach (values, key, value)
        is_possible = is_possible && settings_set(copy, key, json_string_value(value), error);
    if (is_possible && (json_object_size(values) == 0 || analysis_check_settings(copy, error)))
        return copy;
    settings_free(copy);
    return NULL;
}
