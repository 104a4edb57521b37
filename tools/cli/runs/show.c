/* tpar show: all that is known of a stored run. */
#include <stdlib.h>
#include <string.h>

#include "daemon/analysis/options.h"
#include "daemon/analysis/report.h"
#include "daemon/config.h"
#include "proto/text.h"
#include "tools/cli/result_text.h"
#include "tools/cli/runs/output.h"
#include "tools/cli/runs/run_plot.h"
#include "tools/cli/runs/selection.h"

static void print_value(const char *key, const json_t *value)
{
    char *text = json_dumps(value, JSON_ENCODE_ANY | JSON_REAL_PRECISION(7));
    char line[8192];
    snprintf(line, sizeof line, "  %-30s %s", key,
             json_is_string(value) ? json_string_value(value) : text);
    text_print(stdout, line);
    putchar('\n');
    free(text);
}

static void print_settings(json_t *settings)
{
    struct settings *defaults = config_new();
    json_auto_t *usual = options_settings_to_store(defaults);
    settings_free(defaults);
    puts("\nSettings other than the defaults");
    const char *key;
    json_t *value;
    json_object_foreach (settings, key, value)
        if (!json_equal(value, json_object_get(usual, key)))
            print_value(key, value);
}

/* Time, notes and parameters are printed above the list, and the origin is bookkeeping. */
static bool is_listed(const char *key)
{
    for (const char *const *other = WORDS("started_s", "ended_s", "notes", "parameters", "origin");
         *other; other++)
        if (strcmp(key, *other) == 0)
            return false;
    return true;
}

static void print_summary(const json_t *details, struct temperature_unit unit)
{
    json_t *result = json_object_get(details, "result"), *value;
    char started[32], summary[512];
    entry_started_text(result, started);
    report_describe_shot_in(result, unit, summary, sizeof summary);
    printf("Run %lld, %s: %s", (long long)entry_run(result), started, summary);
    result_end_line(result);
    json_auto_t *explained = json_object();
    result_explain(result, unit, explained);

    putchar('\n');
    const char *key;
    json_object_foreach (result, key, value)
        if (!json_is_null(value) && is_listed(key))
            print_value(key, value);
    size_t index;
    json_array_foreach (json_object_get(details, "gaps"), index, value)
        print_value("gap", value);
    print_settings(json_object_get(details, "settings"));
}

static bool show(void *context, const struct selection *selection, json_t *entry,
                 struct error *error)
{
    size_t *shown_count = context;
    const char *svg_path = arguments_value(selection->arguments, "svg");
    if (svg_path && *shown_count > 0)
        return FAIL(error, "--svg draws one run; run %lld is left out",
                    (long long)entry_run(entry));
    json_auto_t *details =
        log_reader_details(selection->reader, entry_run(entry), selection->revision, error);
    struct output svg = {0};
    if (!details || (svg_path && !(output_check_picture(svg_path, error) &&
                                   output_open(&svg, svg_path, error))))
        return false;
    const struct temperature_unit unit = unit_chosen(selection->arguments);
    unit_add_fields(unit, details);
    if (svg.file != stdout && arguments_value(selection->arguments, "json")) {
        print_json_line(details);
    } else if (svg.file != stdout) {
        fputs(*shown_count ? "\n" : "", stdout);
        print_summary(details, unit);
    }
    ++*shown_count;
    if (svg.file)
        run_plot_write(svg.file, details, unit);
    return !svg.file || output_close(&svg, true, error);
}

static enum exit_code run(const struct arguments *arguments)
{
    return selection_run(arguments, "last", show, &(size_t){0});
}

const struct command show_command = {
    .name = "tpar show",
    .operands = SELECTION_OPERANDS,
    .summary = "Describe a stored run, and draw its fit.",
    .details = SELECTION_HELP " The default is last.",
    .example = "tpar show --db runs.db --svg run.svg 12",
    .flags = (const struct flag[]){SELECTION_FLAGS,
                                   REVISION_FLAG,
                                   UNIT_FLAG,
                                   {"svg", "FILE", "draw the fit, residuals and live estimates"},
                                   {"json", NULL, "print result, settings, curve, estimates, gaps"},
                                   {NULL}},
    .run = run,
};
