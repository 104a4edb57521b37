/* The part of config.h that needs no driver, so that the Python package can be built without them.
 */
#include "daemon/config.h"

#include <string.h>

#include "daemon/analysis/settings_table.h"

static bool is_in(const char *key, const char *section)
{
    return strncmp(key, section, strlen(section)) == 0 && key[strlen(section)] == '.';
}

static struct settings *suggest(struct settings *settings, json_t *values, struct error *error)
{
    if (settings_suggest(settings, values, error))
        return settings;
    settings_free(settings);
    return NULL;
}

struct settings *config_with_suggestions(const struct settings *settings, json_t *suggested,
                                         struct error *error)
{
    json_auto_t *kept = json_object();
    const char *key;
    json_t *value;
    json_object_foreach (suggested, key, value)
        if (!is_in(key, "daemon") && !is_in(key, "security") && !is_in(key, "log") &&
            !is_in(key, "replay"))
            json_object_set(kept, key, value);
    /* A dark rate takes the place of the background, which must not undo the user's choice. */
    if (settings_is_chosen(settings, "detector.background"))
        json_object_del(kept, "detector.dark_rate");
    /* The share of pulses that was found belongs to the threshold that was found. */
    if (settings_is_chosen(settings, "detector.threshold")) {
        json_object_del(kept, "detector.pulse_share");
        json_object_del(kept, "detector.pulse_share_uncertainty");
    }
    return suggest(settings_copy(settings), kept, error);
}

struct settings *config_for_analysis(json_t *values, struct error *error)
{
    struct settings *settings = settings_new();
    settings_declare(settings, analysis_settings);
    return suggest(settings, values, error);
}

bool config_differs(const struct settings *first, const struct settings *second,
                    const char *section)
{
    json_auto_t *firsts = settings_to_json(first);
    json_auto_t *seconds = settings_to_json(second);
    const char *key;
    json_t *value;
    json_object_foreach (firsts, key, value)
        if (is_in(key, section) && !json_equal(value, json_object_get(seconds, key)))
            return true;
    return false;
}
