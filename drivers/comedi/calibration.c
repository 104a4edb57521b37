#include "drivers/comedi/calibration.h"

#include <stdlib.h>
#include <string.h>

#include "proto/memory.h"

/* NULL unless the file is of this kind of board, which libcomedi checks only for trimming. */
static comedi_calibration_t *read_file(comedi_t *device, const char *path)
{
    comedi_calibration_t *file = path ? comedi_parse_calibration_file(path) : NULL;
    if (!file || (file->driver_name && file->board_name &&
                  strcmp(file->driver_name, comedi_get_driver_name(device)) == 0 &&
                  strcmp(file->board_name, comedi_get_board_name(device)) == 0))
        return file;
    comedi_cleanup_calibration(file);
    return NULL;
}

static void take_polynomial(const comedi_polynomial_t *polynomial, struct channel *input)
{
    input->origin_code = polynomial->expansion_origin;
    for (size_t k = 0; k < COMEDI_MAX_NUM_POLYNOMIAL_COEFFICIENTS; k++)
        input->polynomial_V[k] = k <= polynomial->order ? polynomial->coefficients[k] : 0;
}

static bool take_nominal(comedi_t *device, unsigned subdevice, unsigned channel,
                         struct channel *input, struct error *error)
{
    comedi_polynomial_t polynomial;
    if (comedi_get_hardcal_converter(device, subdevice, CR_CHAN(channel), CR_RANGE(channel),
                                     COMEDI_TO_PHYSICAL, &polynomial) < 0)
        return device_fail("read the range", error);
    take_polynomial(&polynomial, input);
    const lsampl_t max_code = comedi_get_maxdata(device, subdevice, CR_CHAN(channel));
    input->max_code = (int32_t)max_code;
    return (max_code > 0 && max_code <= INT32_MAX) ||
           FAIL(error, "analog samples of more than 31 bits cannot be used");
}

/* Changes all the inputs or none. */
static bool correct(const comedi_calibration_t *file, unsigned subdevice, struct analog_scan *scan)
{
    comedi_polynomial_t polynomials[COUNT_OF(scan->inputs)];
    for (size_t i = 0; i < scan->input_count; i++) {
        const unsigned channel = scan->channels[i];
        if (comedi_get_softcal_converter(subdevice, CR_CHAN(channel), CR_RANGE(channel),
                                         COMEDI_TO_PHYSICAL, file, &polynomials[i]) < 0)
            return false;
    }
    for (size_t i = 0; i < scan->input_count; i++)
        take_polynomial(&polynomials[i], &scan->inputs[i]);
    return true;
}

static bool has_trimmers(comedi_t *device)
{
    for (int subdevice = 0; subdevice < comedi_get_n_subdevices(device); subdevice++)
        if (comedi_get_subdevice_type(device, subdevice) == COMEDI_SUBD_CALIB)
            return true;
    return false;
}

static bool trim(comedi_t *device, const comedi_calibration_t *file, unsigned subdevice,
                 unsigned channel)
{
    return comedi_apply_parsed_calibration(device, subdevice, CR_CHAN(channel), CR_RANGE(channel),
                                           CR_AREF(channel), file) >= 0;
}

bool calibration_apply(comedi_t *device, const struct daq_setup *setup, unsigned subdevice,
                       struct analog_scan *scan, struct error *error)
{
    for (size_t i = 0; i < scan->input_count; i++)
        if (!take_nominal(device, subdevice, scan->channels[i], &scan->inputs[i], error))
            return false;
    const bool is_soft = comedi_get_subdevice_flags(device, subdevice) & SDF_SOFT_CALIBRATED;
    if (setup->calibration == CALIBRATION_NOMINAL || !(is_soft || has_trimmers(device)))
        return true;

    char *usual_path = comedi_get_default_calibration_path(device);
    const bool is_named = *setup->calibration_path;
    comedi_calibration_t *file = read_file(device, is_named ? setup->calibration_path : usual_path);
    free(usual_path);
    scan->is_uncalibrated = !file || !(is_soft ? correct(file, subdevice, scan)
                                               : trim(device, file, subdevice, scan->channels[0]));
    if (file)
        comedi_cleanup_calibration(file);
    return !scan->is_uncalibrated || !is_named ||
           FAIL(error,
                "%s holds no calibration for these channels of this board, and an error in its "
                "gain would be one in the temperature; run %s, or set comedi.calibration = nominal",
                setup->calibration_path, is_soft ? "comedi_soft_calibrate" : "comedi_calibrate");
}
