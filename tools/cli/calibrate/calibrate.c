/* tpar calibrate: a detector's numbers from warm shots. */
#include <string.h>

#include "daemon/flags.h"
#include "tools/cli/calibrate/drawing.h"
#include "tools/cli/calibrate/printing.h"
#include "tools/cli/calibrate/sources.h"
#include "tools/cli/fit/solving.h"
#include "tools/cli/runs/output.h"
#include "tools/cli/runs/selection.h"

static bool write_files(const struct arguments *arguments, const struct calibration *calibration,
                        const struct gathered *gathered, struct error *error)
{
    const char *settings_path = arguments_value(arguments, "output");
    const char *picture_path = arguments_value(arguments, "svg");
    struct output output;
    if (settings_path) {
        if (!output_open(&output, settings_path, error))
            return false;
        calibration_print_settings(output.file, calibration, gathered);
        if (!output_close(&output, true, error))
            return false;
    }
    if (!picture_path)
        return true;
    if (!output_open(&output, picture_path, error))
        return false;
    calibration_draw(output.file, calibration, &gathered->shots);
    return output_close(&output, true, error);
}

static bool takes_standard_output(const struct arguments *arguments, const char *flag)
{
    return strcmp(arguments_text(arguments, flag, ""), "-") == 0;
}

static enum exit_code calibrate(const struct arguments *arguments, struct gathered *gathered)
{
    struct error error;
    struct calibration calibration;
    if (!calibration_make(gathered, arguments->settings, &calibration, &error)) {
        calibration_print_left_out(stderr, gathered);
        return arguments_fail(arguments, EXIT_NO_TEMPERATURE, &error);
    }
    if (takes_standard_output(arguments, "output") || takes_standard_output(arguments, "svg")) {
        calibration_print_left_out(stderr, gathered);
    } else if (arguments_value(arguments, "json")) {
        json_auto_t *json = calibration_to_json(&calibration, gathered);
        print_json_line(json);
    } else {
        calibration_print_table(stdout, &calibration, gathered);
        calibration_print_settings(stdout, &calibration, gathered);
    }
    return write_files(arguments, &calibration, gathered, &error)
               ? EXIT_DONE
               : arguments_fail(arguments, EXIT_FAILED, &error);
}

static enum exit_code run(const struct arguments *arguments)
{
    struct solving *solving = solving_begin(arguments);
    struct gathered gathered = gathered_begin(arguments->settings, solving_curves(solving));
    enum exit_code code = sources_gather(arguments, &gathered);
    solving_end(solving);
    if (code == EXIT_DONE)
        code = calibrate(arguments, &gathered);
    else
        calibration_print_left_out(stderr, &gathered);
    gathered_free(&gathered);
    return code;
}

const struct command calibrate_command = {
    .name = "tpar calibrate",
    .operands = "FILE... | --db FILE [RUN...]",
    .summary = "Measure a detector from warm shots, and print its settings.",
    .details = "Take about 20 shots near 300 K, from well before the onset to well past the bend,\n"
               "and describe the plasma as for tpar fit. What is stated of the detector is held.\n"
               "Shots at two ramp speeds also give the lag.\n" SELECTION_HELP "\n"
               "The exit code is 3 if the shots give no calibration.",
    .example = "tpar calibrate --length 1cm --density 1e8/cm3 --output detector.conf warm-*.csv",
    .flags =
        (const struct flag[]){{"db", "FILE", "take stored runs from this log", "log.db"},
                              {"shot-id", "ID", "only runs with this shot id"},
                              {"output", "FILE", "write the settings there, for --config; or -"},
                              {"svg", "FILE", "draw what was fitted"},
                              {"json", NULL, "print one JSON object"},
                              {NULL}},
    .shared_flags = {input_flags, fit_flags},
    .takes_settings = true,
    .run = run,
};
