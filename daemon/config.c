#include "daemon/config.h"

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
