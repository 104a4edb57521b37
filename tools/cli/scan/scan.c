/* tpar scan: the temperature of stored runs against one of their parameters. */
#include "daemon/reanalysis/scan.h"

#include <math.h>
#include <string.h>

#include "proto/parameters.h"
#include "proto/text.h"
#include "tools/cli/fit/solving.h"
#include "tools/cli/result_text.h"
#include "tools/cli/runs/output.h"
#include "tools/cli/runs/selection.h"
#include "tools/cli/scan/scan_plot.h"
#include "tools/cli/scan/scan_table.h"

struct gathering {
    json_t *held; /* The parameters of --where. */
    json_t *entries;
};

static bool has_value(const json_t *entry, const char *name, json_t *wanted)
{
    const char *unit = json_string_value(json_object_get(wanted, "unit"));
    if (!unit)
        return !json_object_get(json_object_get(entry, "parameters"), name);
    json_auto_t *model = json_pack("{s{sO}}", "parameters", name, wanted);
    return parameter_value(entry, name, unit) == parameter_value(model, name, unit);
}

static bool gather(void *context, const struct selection *selection, json_t *entry,
                   struct error *error)
{
    (void)selection, (void)error;
    struct gathering *gathering = context;
    const char *name;
    json_t *wanted;
    json_object_foreach (gathering->held, name, wanted)
        if (!has_value(entry, name, wanted))
            return true;
    json_array_append(gathering->entries, entry);
    return true;
}

static enum exit_code list_parameters(const struct arguments *arguments, const json_t *entries)
{
    json_auto_t *units = parameter_units(entries);
    if (arguments_value(arguments, "json")) {
        print_json_line(units);
        return EXIT_DONE;
    }
    const char *name;
    const json_t *unit;
    json_object_foreach (units, name, unit) {
        double least = NAN, most = NAN;
        size_t count = 0;
        for (size_t i = 0; i < json_array_size(entries); i++) {
            const double value =
                parameter_value(json_array_get(entries, i), name, json_string_value(unit));
            least = fmin(least, value), most = fmax(most, value);
            count += !isnan(value);
        }
        text_print(stdout, name);
        printf(": %zu run%s, from %.14g to %.14g ", count, count == 1 ? "" : "s", least, most);
        text_print(stdout, json_string_value(unit));
        putchar('\n');
    }
    if (json_object_size(units) == 0)
        puts("No run has a parameter. Give them with --parameter, or with the request next.");
    return EXIT_DONE;
}

/* A long stretch of runs with one reason takes one line. */
static void mention_left_out(const struct arguments *arguments, const json_t *runs)
{
    for (size_t first = 0, end = 1; first < json_array_size(runs); first = end++) {
        const json_t *reason = json_object_get(json_array_get(runs, first), "reason");
        while (json_equal(reason, json_object_get(json_array_get(runs, end), "reason")))
            end++;
        struct error notice;
        char others[48] = "";
        if (end - first > 1)
            snprintf(others, sizeof others, ", and %zu more like it", end - first - 1);
        error_set(&notice, "run %lld is left out%s: %s",
                  (long long)entry_run(json_array_get(runs, first)), others,
                  json_string_value(reason));
        text_report(arguments->command->name, notice.message);
    }
}

static void write_picture(FILE *file, const json_t *scan, const struct arguments *arguments)
{
    scan_plot_write(file, scan,
                    (struct scan_axes){unit_chosen(arguments), arguments_value(arguments, "log-x"),
                                       arguments_value(arguments, "log-y")});
}

static void write_csv(FILE *file, const json_t *scan, const struct arguments *arguments)
{
    scan_table_write_csv(file, scan, unit_chosen(arguments));
}

static bool write_if_asked(const struct arguments *arguments, const char *flag, const json_t *scan,
                           void (*write)(FILE *, const json_t *, const struct arguments *))
{
    struct error error;
    struct output output;
    const char *path = arguments_value(arguments, flag);
    if (!path)
        return true;
    if (output_open(&output, path, &error)) {
        write(output.file, scan, arguments);
        if (output_close(&output, true, &error))
            return true;
    }
    arguments_fail(arguments, EXIT_FAILED, &error);
    return false;
}

static bool takes_stdout(const struct arguments *arguments, const char *flag)
{
    return strcmp(arguments_text(arguments, flag, ""), "-") == 0;
}

static enum exit_code present(const struct arguments *arguments, json_t *scan)
{
    unit_add_fields(unit_chosen(arguments), scan);
    mention_left_out(arguments, json_object_get(scan, "left_out"));
    if (!takes_stdout(arguments, "csv") && !takes_stdout(arguments, "svg")) {
        if (arguments_value(arguments, "json"))
            print_json_line(scan);
        else
            scan_table_print(scan, unit_chosen(arguments));
    }
    const bool has_csv = write_if_asked(arguments, "csv", scan, write_csv);
    if (!write_if_asked(arguments, "svg", scan, write_picture) || !has_csv)
        return EXIT_FAILED;

    size_t index;
    const json_t *point;
    json_array_foreach (json_object_get(scan, "points"), index, point)
        if (isnan(result_field(point, "temperature_K")))
            return EXIT_NO_TEMPERATURE;
    return EXIT_DONE;
}

static enum exit_code scan_runs(const struct selection *selection, const char *parameter,
                                const json_t *entries)
{
    struct error error;
    const struct arguments *arguments = selection->arguments;
    struct solving *solving = solving_begin(arguments);
    struct scanner *scanner = scanner_new(solving_curves(solving));
    json_auto_t *scan = scanner_scan(scanner, selection->reader, entries, parameter,
                                     arguments_value(arguments, "parameter-unit"), &error);
    scanner_free(scanner);
    solving_end(solving);
    return scan ? present(arguments, scan) : arguments_fail(arguments, EXIT_FAILED, &error);
}

static enum exit_code run(const struct arguments *arguments)
{
    struct error error;
    const char *parameter = arguments->operand_count ? arguments->operands[0] : NULL;
    const char *svg_path = arguments_value(arguments, "svg");
    const char *csv_path = arguments_value(arguments, "csv");
    json_auto_t *held =
        parameters_from_text(settings_text(arguments->settings, PARAMETERS_KEY), &error);
    if (!held || (svg_path && !output_check_picture(svg_path, &error)) ||
        (csv_path && !output_check_table(csv_path, SCAN_TABLE_START, &error)) ||
        !(parameter || !(svg_path || csv_path) || FAIL(&error, "name a PARAMETER; see --help")))
        return arguments_fail(arguments, EXIT_USAGE, &error);

    struct arguments of_runs = *arguments;
    if (parameter)
        of_runs.operands++, of_runs.operand_count--;
    struct selection selection;
    json_auto_t *entries = json_array();
    enum exit_code code = selection_open(&selection, &of_runs, "all");
    selection.wants_ended_runs = true;
    if (code == EXIT_DONE)
        code = selection_visit(&selection, gather, &(struct gathering){held, entries});
    if (code == EXIT_DONE && json_object_size(held) > 0 && json_array_size(entries) == 0) {
        error_set(&error, "no run has the values of --where");
        code = arguments_fail(arguments, EXIT_FAILED, &error);
    }
    if (code == EXIT_DONE)
        code = parameter ? scan_runs(&selection, parameter, entries)
                         : list_parameters(arguments, entries);
    selection_close(&selection);
    return code;
}

const struct command scan_command = {
    .name = "tpar scan",
    .operands = "[PARAMETER [RUN...]]",
    .summary = "Give the temperature against a parameter, with a joint fit at each value.",
    .details = SELECTION_HELP "\nWithout a PARAMETER it lists those that there are. The exit code "
                              "is 3 if a value has\nno temperature.",
    .example = "tpar scan --db runs.db --svg cooling.svg cooling_time 100-250",
    .flags = (const struct flag[]){SELECTION_FLAGS,
                                   REVISION_FLAG,
                                   {"where", "NAME=VALUE", "only runs with this; may be repeated",
                                    PARAMETERS_KEY},
                                   {"parameter-unit", "UNIT", "of its values (the first run's)"},
                                   UNIT_FLAG,
                                   {"svg", "FILE", "draw the scan"},
                                   {"log-x", NULL, "on a logarithmic axis of the parameter"},
                                   {"log-y", NULL, "on a logarithmic axis of temperature"},
                                   {"csv", "FILE", "write a row for each value; - prints them"},
                                   {"json", NULL, "print one JSON object, which has each run too"},
                                   {NULL}},
    .run = run,
};
