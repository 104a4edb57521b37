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

struct attempt {
    struct gathered gathered;
    enum exit_code code;
    struct calibration calibration; /* If the code is EXIT_DONE. */
    struct error error;             /* If it is EXIT_NO_TEMPERATURE. */
};

static void attempt_make(const struct arguments *arguments, const struct settings *settings,
                         struct attempt *attempt)
{
    struct solving *solving = solving_begin(arguments);
    attempt->gathered = gathered_begin(settings, solving_curves(solving));
    attempt->code = sources_gather(arguments, &attempt->gathered);
    solving_end(solving);
    if (attempt->code == EXIT_DONE &&
        !calibration_make(&attempt->gathered, settings, &attempt->calibration, &attempt->error))
        attempt->code = EXIT_NO_TEMPERATURE;
}

/* A file's reader counts pulses if they serve one fit, but a calibration goes farther past the
 * bend, where more of them overlap. */
static bool should_try_charge(const struct arguments *arguments, const struct attempt *attempt)
{
    const struct shot_set *shots = &attempt->gathered.shots;
    return !sources_are_runs(arguments) &&
           !settings_is_chosen(arguments->settings, "detector.signal") &&
           !settings_is_chosen(arguments->settings, "detector.threshold") && shots->count > 0 &&
           shots->each[0]->readout == READOUT_PULSES &&
           (attempt->code != EXIT_DONE || attempt->calibration.loses_much);
}

/* Leaves the attempt as it was if that gives no calibration. */
static void try_charge(const struct arguments *arguments, struct attempt *attempt)
{
    struct settings *settings = settings_copy(arguments->settings);
    struct attempt other;
    settings_set(settings, "detector.signal", "charge", &other.error);
    attempt_make(arguments, settings, &other);
    settings_free(settings);
    if (other.code != EXIT_DONE) {
        gathered_free(&other.gathered);
        return;
    }
    calibration_note(&other.calibration,
                     "Past the bend too many pulses overlap to be counted, so the signal was "
                     "taken as charge. A slower ramp would also give the efficiency.");
    gathered_free(&attempt->gathered);
    *attempt = other;
}

static enum exit_code report(const struct arguments *arguments, struct attempt *attempt)
{
    const struct calibration *calibration = &attempt->calibration;
    const struct gathered *gathered = &attempt->gathered;
    if (attempt->code != EXIT_DONE || takes_standard_output(arguments, "output") ||
        takes_standard_output(arguments, "svg")) {
        calibration_print_left_out(stderr, gathered);
    } else if (arguments_value(arguments, "json")) {
        json_auto_t *json = calibration_to_json(calibration, gathered);
        print_json_line(json);
    } else {
        calibration_print_table(stdout, calibration, gathered);
        calibration_print_settings(stdout, calibration, gathered);
    }
    if (attempt->code == EXIT_NO_TEMPERATURE)
        return arguments_fail(arguments, attempt->code, &attempt->error);
    if (attempt->code == EXIT_DONE &&
        !write_files(arguments, calibration, gathered, &attempt->error))
        return arguments_fail(arguments, EXIT_FAILED, &attempt->error);
    return attempt->code;
}

static enum exit_code run(const struct arguments *arguments)
{
    struct attempt attempt;
    attempt_make(arguments, arguments->settings, &attempt);
    if (should_try_charge(arguments, &attempt))
        try_charge(arguments, &attempt);
    const enum exit_code code = report(arguments, &attempt);
    gathered_free(&attempt.gathered);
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
