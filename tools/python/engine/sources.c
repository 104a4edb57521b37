#include "tools/python/engine/sources.h"

#include "daemon/config.h"
#include "daemon/files/description.h"
#include "daemon/reanalysis/refitted_run.h"
#include "drivers/file/shot_reader.h"
#include "proto/parameters.h"
#include "tools/python/engine/arrays.h"
#include "tools/python/engine/vocabulary.h"

/* The input that a source's settings ask for, with its ramp from a file or from arrays. */
struct reading {
    struct input input;
    struct table *ramp_table;
};

static bool reading_open(const struct call *call, const json_t *source,
                         const struct settings *settings, struct reading *reading,
                         struct error *error)
{
    *reading = (struct reading){
        .ramp_table = arrays_as_table(call, json_object_get(source, "ramp_table")),
    };
    if (!input_open(settings, &reading->input, error) || !analysis_check_settings(settings, error))
        return false;
    reading->input.request.ramp_table = reading->ramp_table;
    return reading->ramp_table || input_read_ramp(&reading->input, error);
}

static void reading_close(struct reading *reading)
{
    input_close(&reading->input);
    arrays_free_table(reading->ramp_table);
}

static bool fit_table(const struct file_fitter *fitter, const struct table *table,
                      const struct shot_request *request, struct fitted_file *fit,
                      struct error *error)
{
    struct shot shot;
    const bool is_read = shot_read(table, request, &shot, error);
    if (is_read)
        *fit = fitted_file_from_shot(fitter, &shot, table->path);
    shot_free(&shot);
    return is_read;
}

static bool fit_input(const struct call *call, const json_t *source, struct fitted_source *fitted,
                      struct error *error)
{
    const struct file_fitter fitter = {fitted->settings, call->curves};
    struct table *table = arrays_as_table(call, json_object_get(source, "table"));
    struct reading reading;
    bool is_fitted = reading_open(call, source, fitted->settings, &reading, error);
    if (is_fitted && table)
        is_fitted = fit_table(&fitter, table, &reading.input.request, &fitted->fit, error);
    else if (is_fitted)
        fitted->fit = fitted_file_read(&fitter, &reading.input, text_at(source, "file"));
    reading_close(&reading);
    arrays_free_table(table);
    const char *refusal = text_at(fitted->fit.result, "message");
    return is_fitted && (!refusal || FAIL(error, "%s", refusal));
}

static bool fit_stored(const struct call *call, const json_t *source, struct fitted_source *fitted,
                       struct error *error)
{
    const struct refitter refitter = {log_reader_open(text_at(source, "log"), error), call->curves};
    if (!refitter.reader)
        return false;
    const int64_t run = json_integer_value(json_object_get(source, "run"));
    json_auto_t *latest = log_reader_result(refitter.reader, run, REVISION_LATEST, error);
    json_auto_t *entry =
        latest ? log_reader_result(refitter.reader, run, REVISION_FIRST, error) : NULL;
    struct refitted_run refitted;
    const bool is_fitted =
        entry && refitted_run_make(&refitter, entry, fitted->settings, &refitted, error);
    if (is_fitted) {
        parameters_put(refitted.result, json_object_get(latest, "parameters"));
        fitted->fit = (struct fitted_file){refitted.result, refitted.analysis};
    }
    log_reader_close(refitter.reader);
    return is_fitted;
}

bool source_fit(const struct call *call, const json_t *source, struct fitted_source *fitted,
                struct error *error)
{
    struct settings *given = vocabulary_read_settings(json_object_get(source, "settings"), error);
    *fitted = (struct fitted_source){
        given ? config_with_suggestions(given, json_object_get(source, "recorded"), error) : NULL};
    settings_free(given);
    return fitted->settings &&
           (text_at(source, "log") ? fit_stored : fit_input)(call, source, fitted, error);
}

void fitted_source_free(struct fitted_source *fitted)
{
    fitted_file_free(&fitted->fit);
    settings_free(fitted->settings);
}

json_t *source_describe(const struct call *call, struct error *error)
{
    const json_t *source = call->request;
    struct settings *settings =
        vocabulary_read_settings(json_object_get(source, "settings"), error);
    if (!settings)
        return NULL;
    struct reading reading;
    json_t *description = reading_open(call, source, settings, &reading, error)
                              ? file_description(settings, &reading.input, text_at(source, "file"))
                              : NULL;
    reading_close(&reading);
    settings_free(settings);
    return description;
}
