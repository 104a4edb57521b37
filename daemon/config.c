#include "daemon/config.h"

#include <string.h>

#include "daemon/analysis/run_finder.h"
#include "daemon/analysis/settings_table.h"
#include "daemon/log/writer.h"
#include "drivers/driver.h"
#include "proto/wire/wire.h"

static const struct setting daemon_settings[] = {
    {"daemon.driver", SETTING_CHOICE, "sim", "Where the data comes from.",
     .words = WORDS("sim", "replay", "comedi", "file")},
    {"daemon.publish", SETTING_TEXT, WIRE_DEFAULT_PUBLISH, "Where subscribers connect."},
    {"daemon.control", SETTING_TEXT, WIRE_DEFAULT_CONTROL,
     "Where requests are taken. Beyond loopback it needs the section security."},
    {"daemon.armed", SETTING_FLAG, "yes", "Whether runs are taken from the start."},
    {"daemon.runs", SETTING_INTEGER, NULL, "Exit after this many runs.", DIMENSION_NONE, 1, 9e15},
    {"daemon.next_lifetime", SETTING_NUMBER, "3600s",
     "A sequencer's next expires if no run has used it in this time.", DIMENSION_TIME, 1e-3, 1e8},
    {"daemon.quiet", SETTING_FLAG, "no", "Do not print each run's result."},

    {"security.key_file", SETTING_PATH, NULL, "The daemon's secret CURVE key, from tpar keygen."},
    {"security.clients_file", SETTING_PATH, NULL,
     "The public key files of the allowed clients, joined into one."},
    {"security.encrypt_publish", SETTING_FLAG, "no", "Whether subscribers need a listed key too."},
    {NULL},
};

struct settings *config_new(void)
{
    struct settings *settings = settings_new();
    settings_declare(settings, daemon_settings);
    settings_declare(settings, log_settings);
    settings_declare(settings, run_settings);
    settings_declare(settings, analysis_settings);
    for (size_t i = 0; drivers[i]; i++)
        settings_declare(settings, drivers[i]->settings);
    return settings;
}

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
