#include "tools/cli/fit/outcome.h"

#include "daemon/analysis/report.h"
#include "drivers/file/notes.h"
#include "proto/text.h"
#include "tools/cli/result_text.h"

struct outcomes outcomes_begin(const struct arguments *arguments)
{
    return (struct outcomes){arguments, json_object(), EXIT_DONE, unit_chosen(arguments)};
}

static void print_text(struct outcomes *outcomes, const char *path, const json_t *result)
{
    char line[512];
    if (path || !json_object_get(result, "run")) {
        text_print(stdout, path ? path : "jointly");
        fputs(": ", stdout);
    }
    if (json_object_get(result, "run"))
        printf("run %lld: ", (long long)json_integer_value(json_object_get(result, "run")));
    report_describe_shot_in(result, outcomes->unit, line, sizeof line);
    fputs(line, stdout);
    if (path) {
        result_print_parameters(result);
        report_describe_setup(result, line, sizeof line);
        puts(line);
    } else {
        result_end_line(result);
    }
    result_explain(result, outcomes->unit, outcomes->explained);
    if (json_object_get(result, "window_scan"))
        result_print_scan(json_object_get(result, "window_scan"), outcomes->unit);
    fflush(stdout);
}

void outcomes_print(struct outcomes *outcomes, const char *path, json_t *result)
{
    if (path)
        json_object_set_new(result, "file", printable_json(path));
    if (arguments_value(outcomes->arguments, "json")) {
        unit_add_fields(outcomes->unit, result);
        print_json_line(result);
    } else {
        print_text(outcomes, path, result);
    }

    const char *message = json_string_value(json_object_get(result, "message"));
    if (message) {
        struct error error;
        error_set(&error, "%s", message);
        outcomes->code = arguments_fail(outcomes->arguments, EXIT_FAILED, &error);
    } else if (json_is_null(json_object_get(result, "temperature_K")) &&
               outcomes->code == EXIT_DONE) {
        outcomes->code = EXIT_NO_TEMPERATURE;
    }
}

enum exit_code outcomes_end(struct outcomes *outcomes)
{
    json_decref(outcomes->explained);
    return outcomes->code;
}
