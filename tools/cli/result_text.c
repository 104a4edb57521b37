#include "tools/cli/result_text.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/analysis/report.h"
#include "proto/text.h"
#include "proto/warnings.h"

static const char *text_of(const json_t *result, const char *key)
{
    return json_string_value(json_object_get(result, key));
}

char *result_file_text(const json_t *result)
{
    const char *file = text_of(result, "file");
    const long long sweep = json_integer_value(json_object_get(result, "sweep"));
    const long long sweeps = json_integer_value(json_object_get(result, "sweeps"));
    if (!file)
        return NULL;
    json_auto_t *text =
        sweep > 0 ? json_sprintf("%s, sweep %lld of %lld", file, sweep, sweeps) : json_string(file);
    return text_printable(json_string_value(text));
}

static void print_if_any(const char *before, const char *text)
{
    if (!text)
        return;
    fputs(before, stdout);
    text_print(stdout, text);
}

void result_end_line(const json_t *result)
{
    char *file = result_file_text(result), setup[256];
    print_if_any("; shot ", text_of(result, "shot_id"));
    print_if_any("; file ", file);
    print_if_any("; ", text_of(result, "message"));
    report_describe_setup(result, setup, sizeof setup);
    puts(setup);
    free(file);
}

static void explain(const char *name, const char *mark, json_t *explained)
{
    if (!name || json_object_get(explained, name) || !report_advice(name))
        return;
    json_object_set_new(explained, name, json_true());
    printf("  %s%s: %s\n", name, mark, report_advice(name));
}

static void explain_warnings(const json_t *result, enum warning_kind kind, const char *mark,
                             json_t *explained)
{
    json_auto_t *warnings = warnings_of_kind(result, kind);
    for (size_t i = 0; i < json_array_size(warnings); i++)
        explain(json_string_value(json_array_get(warnings, i)), mark, explained);
}

void result_explain(const json_t *result, json_t *explained)
{
    const char *status = text_of(result, "status");
    if (status && strcmp(status, "ok") != 0 && !text_of(result, "message"))
        explain(status, "", explained);
    explain_warnings(result, WARNING_ABOUT_SHOT, "", explained);
    explain_warnings(result, WARNING_ABOUT_SETUP, " (set-up)", explained);

    const json_t *notes = json_object_get(result, "notes");
    for (size_t i = 0; i < json_array_size(notes); i++) {
        print_if_any("  note: ", json_string_value(json_array_get(notes, i)));
        putchar('\n');
    }
}
