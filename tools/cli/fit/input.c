#include "tools/cli/fit/input.h"

#include <math.h>
#include <strings.h>

#include "daemon/analysis/analysis.h"
#include "daemon/barrier_file.h"
#include "proto/memory.h"

/* A unit is a symbol, such as ps, or a quantity, such as 12.5ns. */
static bool read_unit(const struct arguments *arguments, const char *name, enum dimension dimension,
                      double *unit_SI, struct error *error)
{
    const char *text = arguments_value(arguments, name);
    if (!text || quantity_unit_SI(text, dimension) == 0)
        return arguments_number(arguments, name, dimension, 1e-15, 1e5, unit_SI, error);
    *unit_SI = quantity_unit_SI(text, dimension);
    return true;
}

static bool read_units(const struct arguments *arguments, struct shot_request *request,
                       struct error *error)
{
    const char *detector = arguments_value(arguments, "detector-unit");
    request->detector_is_counts = detector && strcasecmp(detector, "counts") == 0;
    return read_unit(arguments, "time-unit", DIMENSION_TIME, &request->time_unit_s, error) &&
           read_unit(arguments, "ramp-time-unit", DIMENSION_TIME, &request->ramp_time_unit_s,
                     error) &&
           read_unit(arguments, "voltage-unit", DIMENSION_VOLTAGE, &request->voltage_unit_V,
                     error) &&
           (request->detector_is_counts || read_unit(arguments, "detector-unit", DIMENSION_VOLTAGE,
                                                     &request->detector_unit_V, error));
}

static bool read_numbers(const struct arguments *arguments, struct shot_request *request,
                         struct error *error)
{
    const struct {
        const char *name;
        enum dimension dimension;
        double min, max, *value;
    } numbers[] = {
        {"ramp-from", DIMENSION_VOLTAGE, -1e6, 1e6, &request->ramp_from_V},
        {"ramp-to", DIMENSION_VOLTAGE, -1e6, 1e6, &request->ramp_to_V},
        {"ramp-duration", DIMENSION_TIME, 1e-9, 1e6, &request->ramp_duration_s},
        {"ramp-start", DIMENSION_TIME, -1e10, 1e10, &request->ramp_start_s},
        {"sample-period", DIMENSION_TIME, 1e-13, 100, &request->sample_period_s},
        {"channel", DIMENSION_NONE, -1e9, 1e9, &request->channel},
    };
    for (size_t i = 0; i < COUNT_OF(numbers); i++)
        if (!arguments_number(arguments, numbers[i].name, numbers[i].dimension, numbers[i].min,
                              numbers[i].max, numbers[i].value, error))
            return false;
    return true;
}

static bool check_ramp_flags(const struct shot_request *request, bool has_table,
                             struct error *error)
{
    const bool has_ends = !isnan(request->ramp_from_V);
    if (has_ends == (bool)isnan(request->ramp_to_V))
        return FAIL(error, "--ramp-from and --ramp-to go together");
    if (request->ramp_from_V == request->ramp_to_V)
        return FAIL(error, "--ramp-from and --ramp-to must differ");
    if (has_ends && has_table)
        return FAIL(error, "give either --ramp, or --ramp-from and --ramp-to");
    if (!has_ends && !isnan(request->ramp_duration_s))
        return FAIL(error, "--ramp-duration needs --ramp-from and --ramp-to");
    if (!has_ends && !has_table && !isnan(request->ramp_start_s))
        return FAIL(error, "--ramp-start needs --ramp, or --ramp-from and --ramp-to");
    return true;
}

static bool read_flags(const struct arguments *arguments, struct input *input, struct error *error)
{
    struct shot_request *request = &input->request;
    for (enum role role = 0; role < ROLE_COUNT; role++) {
        char name[32];
        snprintf(name, sizeof name, "%s-column", role_names[role]);
        request->columns[role] = arguments_value(arguments, name);
    }
    request->ramp_time_column = arguments_value(arguments, "ramp-time-column");

    int decimal = -1, meaning = RAMP_IS_UNTOLD;
    const bool is_valid =
        arguments_choice(arguments, "decimal", WORDS("point", "comma"), &decimal, error) &&
        arguments_choice(arguments, "ramp-is", WORDS("monitor", "barrier"), &meaning, error) &&
        read_units(arguments, request, error) && read_numbers(arguments, request, error) &&
        check_ramp_flags(request, arguments_value(arguments, "ramp"), error);
    input->hints.decimal = (enum decimal_mark)(DECIMAL_POINT + decimal);
    input->hints.has_several_columns = !isnan(request->channel);
    request->ramp_meaning = (enum ramp_meaning)meaning;
    return is_valid && (arguments->operand_count > 0 || FAIL(error, "name a FILE; see --help"));
}

enum exit_code input_open(const struct arguments *arguments, struct input *input)
{
    struct error error;
    *input = (struct input){.request = shot_request_empty()};
    if (!read_flags(arguments, input, &error) || !barrier_load_table(arguments->settings, &error) ||
        !analysis_check_settings(arguments->settings, &error))
        return arguments_fail(arguments, EXIT_USAGE, &error);

    const char *path = arguments_value(arguments, "ramp");
    if (!path)
        return EXIT_DONE;
    input->request.ramp_table = input->ramp_table =
        table_read(path, (struct table_hints){input->hints.decimal, true}, &error);
    return input->ramp_table ? EXIT_DONE : arguments_fail(arguments, EXIT_FAILED, &error);
}

void input_close(struct input *input)
{
    table_free(input->ramp_table);
}

bool input_read(const struct input *input, const char *path, struct shot *shot, struct error *error)
{
    *shot = (struct shot){0};
    struct table *table = table_read(path, input->hints, error);
    const bool is_read = table && shot_read(table, &input->request, shot, error);
    table_free(table);
    return is_read;
}
