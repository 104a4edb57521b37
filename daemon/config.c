#include "daemon/config.h"

#include "daemon/analysis/settings_table.h"
#include "drivers/driver.h"

struct settings *config_new(void)
{
    struct settings *settings = settings_new();
    settings_declare(settings, analysis_settings);
    for (size_t i = 0; drivers[i]; i++)
        settings_declare(settings, drivers[i]->settings);
    return settings;
}
