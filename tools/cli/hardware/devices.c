/* tpar devices: the comedi boards, and a settings file to start from. */
#include <glob.h>
#include <string.h>

#include "daemon/command_line.h"
#include "drivers/comedi/survey.h"

static void print_subdevice(FILE *file, json_t *subdevice)
{
    int number, channels, bits, streams, busy, is_soft;
    const char *type;
    json_t *references, *ranges, *each;
    json_unpack(subdevice, "{si ss si si sb sb sb so so}", "subdevice", &number, "type", &type,
                "channels", &channels, "bits", &bits, "streams", &streams, "busy", &busy,
                "soft_calibrated", &is_soft, "references", &references, "ranges_V", &ranges);
    fprintf(file, "#  %2d  %s: %d channels, %d bits%s%s%s\n", number, type, channels, bits,
            streams ? ", streams" : "", is_soft ? ", calibrated in software" : "",
            busy ? ", BUSY" : "");
    if (json_array_size(ranges) == 0)
        return;
    size_t index;
    fputs("#      ranges:", file);
    json_array_foreach (ranges, index, each)
        fprintf(file, "%s %g to %g V", index ? "," : "", json_number_value(json_array_get(each, 0)),
                json_number_value(json_array_get(each, 1)));
    json_array_foreach (references, index, each)
        fprintf(file, "%s %s", index ? "," : "\n#      references:", json_string_value(each));
    fputc('\n', file);
}

static const char *text_of(const json_t *board, const char *key)
{
    return json_string_value(json_object_get(board, key));
}

static void print_board(FILE *file, const json_t *board)
{
    fprintf(file, "# %s: %s, driver %s\n", text_of(board, "device"), text_of(board, "board"),
            text_of(board, "driver"));
    size_t index;
    json_t *subdevice;
    json_array_foreach (json_object_get(board, "subdevices"), index, subdevice)
        print_subdevice(file, subdevice);
}

static void propose(FILE *file, const json_t *board)
{
    const bool is_analog = strcmp(text_of(board, "mode"), "analog") == 0;
    fprintf(
        file,
        "\n[daemon]\ndriver = comedi\n\n"
        "[comedi]\ndevice = %s\nmode = %s\nscan_period = 10us\nramp_channel = 0\n%s\n\n"
        "[barrier]\n# Electrode volts for each monitored volt. The temperature scales with it.\n"
        "gain = 1\n\n"
        "[plasma]\n# length = 1cm\n# particles = 3e6\n# wall_radius = 20mm\n\n"
        "[detector]\n# efficiency = 60%%\n%s\n",
        text_of(board, "device"), text_of(board, "mode"),
        is_analog ? "detector_channel = 1" : "pulse_pin = 8",
        is_analog ? "# tpar wiring helps to choose these.\nsignal = pulses\npolarity = "
                    "positive\nthreshold = 50mV"
                  : "# dead_time = 50ns");
}

static enum exit_code survey(const struct arguments *arguments, char **paths, size_t count)
{
    struct error error;
    enum exit_code code = EXIT_DONE;
    json_auto_t *usable = NULL;
    for (size_t i = 0; i < count; i++) {
        json_auto_t *board = survey_board(paths[i], &error);
        if (!board)
            code = arguments_fail(arguments, EXIT_FAILED, &error);
        else if (arguments_value(arguments, "json"))
            print_json_line(board);
        else
            print_board(stdout, board);
        if (!usable && text_of(board, "mode"))
            usable = json_incref(board);
    }
    if (usable && !arguments_value(arguments, "json"))
        propose(stdout, usable);
    if (usable || code != EXIT_DONE)
        return usable && arguments->operand_count == 0 ? EXIT_DONE : code;
    error_set(&error, count ? "no board has an analog input that can stream"
                            : "there is no /dev/comedi0; load the board's kernel module, and see "
                              "the kernel's log");
    return arguments_fail(arguments, EXIT_FAILED, &error);
}

static enum exit_code run(const struct arguments *arguments)
{
    if (arguments->operand_count > 0)
        return survey(arguments, arguments->operands, arguments->operand_count);
    glob_t found = {0};
    glob("/dev/comedi{[0-9],[0-9][0-9]}", GLOB_BRACE, NULL, &found);
    const enum exit_code code = survey(arguments, found.gl_pathv, found.gl_pathc);
    globfree(&found);
    return code;
}

const struct command devices_command = {
    .name = "tpar devices",
    .operands = "[DEVICE...]",
    .summary = "List comedi boards, and propose a settings file.",
    .details = "The listing is made of comments, so the whole output can be saved as that file.",
    .example = "tpar devices > trap.ini",
    .flags = (const struct flag[]){{"json", NULL, "print one JSON object for each board"}, {NULL}},
    .run = run,
};
