#include "tools/python/engine/vocabulary.h"

#include "daemon/analysis/report.h"
#include "daemon/analysis/run_finder.h"
#include "daemon/analysis/settings_table.h"
#include "daemon/flags.h"
#include "daemon/table_files.h"
#include "drivers/file/file_settings.h"
#include "proto/memory.h"

static const struct setting *const setting_tables[] = {run_settings, analysis_settings,
                                                       file_settings};
static const struct flag *const flag_tables[] = {input_flags, fit_flags};

/* A lab's settings file also has these, which bear on no fit. */
static const char *const other_sections[] = {"daemon", "security", "log", "sim",
                                             "replay", "comedi",   NULL};

json_t *vocabulary_describe(const struct call *call, struct error *error)
{
    (void)call, (void)error;
    json_t *flags = json_object(), *settings = json_object();
    for (size_t i = 0; i < COUNT_OF(flag_tables); i++)
        for (const struct flag *flag = flag_tables[i]; flag->name; flag++)
            if (flag->setting)
                json_object_set_new(flags, flag->name,
                                    json_pack("{ss ss? ss}", "setting", flag->setting, "implied",
                                              flag->implied, "help", flag->help));
    for (size_t i = 0; i < COUNT_OF(setting_tables); i++)
        for (const struct setting *setting = setting_tables[i]; setting->key; setting++)
            json_object_set_new(settings, setting->key,
                                json_pack("{ss ss}", "unit", quantity_symbol(setting->dimension),
                                          "help", setting->help));
    return json_pack("{so so so}", "flags", flags, "settings", settings, "advice",
                     report_all_advice());
}

static bool apply(const json_t *given, struct settings *settings, struct error *error)
{
    size_t index;
    const json_t *each;
    json_array_foreach (json_object_get(given, "files"), index, each)
        if (!settings_read_file(settings, json_string_value(each), error))
            return false;
    json_array_foreach (json_object_get(given, "values"), index, each)
        if (!settings_set(settings, json_string_value(json_array_get(each, 0)),
                          json_string_value(json_array_get(each, 1)), error))
            return false;
    return table_files_load(settings, error);
}

struct settings *vocabulary_read_settings(const json_t *given, struct error *error)
{
    struct settings *settings = settings_new();
    for (size_t i = 0; i < COUNT_OF(setting_tables); i++)
        settings_declare(settings, setting_tables[i]);
    settings_pass_over(settings, other_sections);
    if (apply(given, settings, error))
        return settings;
    settings_free(settings);
    return NULL;
}
