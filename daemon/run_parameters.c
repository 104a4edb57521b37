#include "daemon/run_parameters.h"

#include "daemon/analysis/report.h"
#include "drivers/file/notes.h"
#include "proto/name_template.h"

/* A recorded run's settings have had their effect, which may have been corrected since. */
static const char *chosen_text(const struct settings *settings, const char *key)
{
    return settings_is_chosen(settings, key) ? settings_text(settings, key) : NULL;
}

static void report_mismatch(json_t *result, const struct error *cause)
{
    json_t *notes = json_array(); /* The result's own may be shared. */
    json_array_extend(notes, json_object_get(result, "notes"));
    notes_add(notes, "%s", cause->message);
    json_object_set_new(result, "notes", notes);
    report_add_warning(result, PARAMETERS_WARNING);
}

void run_parameters_apply(const struct settings *settings, const char *path, json_t *result)
{
    struct error error;
    json_auto_t *changes = parameters_from_text(chosen_text(settings, PARAMETERS_KEY), &error);
    const char *template = chosen_text(settings, "run.parameters_from_name");
    if (template && path &&
        json_object_update_new(changes, name_template_read(template, path, &error)) != 0)
        report_mismatch(result, &error);
    json_auto_t *parameters = parameters_changed(json_object_get(result, "parameters"), changes);
    parameters_put(result, parameters);
}
