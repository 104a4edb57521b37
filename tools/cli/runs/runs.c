/* tpar runs: one final result for each stored run. */
#include <string.h>

#include "daemon/analysis/report.h"
#include "proto/text.h"
#include "tools/cli/result_text.h"
#include "tools/cli/runs/selection.h"

static bool print_run(void *context, const struct selection *selection, json_t *entry,
                      struct error *error)
{
    (void)context, (void)error;
    const struct temperature_unit unit = unit_chosen(selection->arguments);
    if (arguments_value(selection->arguments, "json")) {
        unit_add_fields(unit, entry);
        print_json_line(entry);
        return true;
    }
    char started[32], result[512];
    entry_started_text(entry, started);
    report_describe_shot_in(entry, unit, result, sizeof result);
    printf("%6lld  %s  %s", (long long)entry_run(entry), started, result);

    const char *raw_data = json_string_value(json_object_get(entry, "raw_data"));
    const long long replayed_run = json_integer_value(json_object_get(entry, "replayed_run"));
    if (json_integer_value(json_object_get(entry, "latest_revision")) > 0)
        fputs("; has a refit", stdout);
    if (raw_data && strcmp(raw_data, "whole") != 0) {
        fputs("; raw data ", stdout);
        text_print(stdout, raw_data);
    }
    if (replayed_run > 0)
        printf("; replay of run %lld", replayed_run);
    result_end_line(entry);
    return true;
}

static enum exit_code run(const struct arguments *arguments)
{
    return selection_run(arguments, "all", print_run, NULL);
}

const struct command runs_command = {
    .name = "tpar runs",
    .operands = SELECTION_OPERANDS,
    .summary = "List stored runs with their final results.",
    .details = SELECTION_HELP,
    .example = "tpar runs --db runs.db 100-",
    .flags = (const struct flag[]){SELECTION_FLAGS,
                                   REVISION_FLAG,
                                   UNIT_FLAG,
                                   {"json", NULL, "print one JSON object a line"},
                                   {NULL}},
    .run = run,
};
