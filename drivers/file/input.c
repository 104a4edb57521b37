#include "drivers/file/input.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#include "drivers/file/shot_reader.h"
#include "drivers/file/table_reader.h"

static const double SMALLEST_UNIT_SI = 1e-15, LARGEST_UNIT_SI = 1e5;

/* A unit is a symbol, such as ps, or a quantity, such as 12.5ns. */
static bool parse_unit(const char *text, enum dimension dimension, double *unit_SI,
                       struct error *error)
{
    *unit_SI = quantity_unit_SI(text, dimension);
    if (*unit_SI == 0 && dimension == DIMENSION_VOLTAGE)
        *unit_SI = quantity_unit_eV(text);
    if (*unit_SI != 0)
        return true;
    if (!quantity_parse(text, dimension, unit_SI, error))
        return false;
    const char *symbol = quantity_symbol(dimension);
    return (*unit_SI >= SMALLEST_UNIT_SI && *unit_SI <= LARGEST_UNIT_SI) ||
           FAIL(error, "%s is outside the range %g%s to %g%s", text, SMALLEST_UNIT_SI, symbol,
                LARGEST_UNIT_SI, symbol);
}

static bool read_unit(const struct settings *settings, const char *key, const char *flag,
                      enum dimension dimension, double *unit_SI, struct error *error)
{
    const char *text = settings_text(settings, key);
    if (!text || parse_unit(text, dimension, unit_SI, error))
        return true;
    const struct error cause = *error;
    error_set(error, "%s; see %s", cause.message, flag);
    settings_blame(settings, key, error);
    return false;
}

static bool read_units(const struct settings *settings, struct shot_request *request,
                       struct error *error)
{
    const char *detector = settings_text(settings, "file.detector_unit");
    request->detector_is_counts = detector && strcasecmp(detector, "counts") == 0;
    return read_unit(settings, "file.time_unit", "--time-unit", DIMENSION_TIME,
                     &request->time_unit_s, error) &&
           read_unit(settings, "file.ramp_time_unit", "--ramp-time-unit", DIMENSION_TIME,
                     &request->ramp_time_unit_s, error) &&
           read_unit(settings, "file.voltage_unit", "--voltage-unit", DIMENSION_VOLTAGE,
                     &request->voltage_unit_V, error) &&
           (request->detector_is_counts ||
            read_unit(settings, "file.detector_unit", "--detector-unit", DIMENSION_VOLTAGE,
                      &request->detector_unit_V, error));
}

static bool check_ramp(const struct shot_request *request, bool has_table, struct error *error)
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
    if (!has_ends && !has_table && !request->has_program && !isnan(request->ramp_start_s))
        return FAIL(error, "--ramp-start needs --ramp, or --ramp-from and --ramp-to");
    return true;
}

bool input_open(const struct settings *settings, struct input *input, struct error *error)
{
    *input =
        (struct input){shot_request_empty(), .ramp_path = settings_text(settings, "file.ramp")};
    struct shot_request *request = &input->request;
    for (enum role role = 0; role < ROLE_COUNT; role++) {
        char key[32];
        snprintf(key, sizeof key, "file.%s_column", role_names[role]);
        request->columns[role] = settings_text(settings, key);
    }
    request->ramp_time_column = settings_text(settings, "file.ramp_time_column");
    request->channel = settings_number(settings, "file.channel");
    request->sample_period_s = settings_number(settings, "file.sample_period");
    request->ramp_from_V = settings_number(settings, "file.ramp_from");
    request->ramp_to_V = settings_number(settings, "file.ramp_to");
    request->ramp_duration_s = settings_number(settings, "file.ramp_duration");
    request->ramp_start_s = settings_number(settings, "file.ramp_start");
    request->has_program = strcmp(settings_text(settings, "barrier.source"), "programmed") == 0;
    const int meaning = settings_word(settings, "file.ramp_is");
    request->ramp_meaning = meaning < 0 ? RAMP_IS_UNTOLD : (enum ramp_meaning)meaning;
    const char *voltage_unit = settings_text(settings, "file.voltage_unit");
    request->voltage_unit_is_energy = voltage_unit && quantity_unit_eV(voltage_unit) > 0;

    input->hints.decimal =
        (enum decimal_mark)(DECIMAL_POINT + settings_word(settings, "file.decimal"));
    input->hints.has_several_columns = !isnan(request->channel);
    return read_units(settings, request, error) && check_ramp(request, input->ramp_path, error);
}

bool input_read_ramp(struct input *input, struct error *error)
{
    if (!input->ramp_path)
        return true;
    input->request.ramp_table = input->ramp_table =
        table_read(input->ramp_path, (struct table_hints){input->hints.decimal, true}, error);
    return input->ramp_table;
}

void input_close(struct input *input)
{
    table_free(input->ramp_table);
}

bool input_read(const struct input *input, const char *path, struct shot *shot, struct error *error)
{
    *shot = (struct shot){0};
    struct table *table = table_read(path, input->hints, error);
    return table && shot_take(table, &input->request, shot, error);
}
