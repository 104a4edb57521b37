#include "drivers/comedi/analog.h"

#include <math.h>
#include <stdlib.h>

#include "drivers/comedi/pacing.h"
#include "drivers/comedi/traits.h"

/* Where a page takes longer to fill, scans are few enough to afford an interrupt each. */
static const double LONGEST_UPDATE_s = 0.1;

/* Bipolar ranges first, since a unipolar one hides the sign of a miswired signal. */
static int choose_range(comedi_t *device, unsigned subdevice, struct input_setup input)
{
    int best = -1;
    double best_score = -INFINITY;
    for (int index = 0; index < comedi_get_n_ranges(device, subdevice, input.channel); index++) {
        const comedi_range *range = comedi_get_range(device, subdevice, input.channel, index);
        if (!range || range->unit != UNIT_volt || range->max < input.range_V * (1 - 1e-9))
            continue;
        const double span_V = range->max - range->min;
        const double score = 1e6 * (range->min < 0) + (isnan(input.range_V) ? span_V : -span_V);
        if (score > best_score) {
            best_score = score;
            best = index;
        }
    }
    return best;
}

static bool read_soft_calibration(comedi_t *device, const struct daq_setup *setup,
                                  unsigned subdevice, unsigned channel,
                                  comedi_polynomial_t *polynomial, struct error *error)
{
    char *usual_path = comedi_get_default_calibration_path(device);
    const char *path = *setup->calibration_path ? setup->calibration_path : usual_path;
    comedi_calibration_t *calibration = path ? comedi_parse_calibration_file(path) : NULL;
    const bool is_read = calibration && comedi_get_softcal_converter(
                                            subdevice, CR_CHAN(channel), CR_RANGE(channel),
                                            COMEDI_TO_PHYSICAL, calibration, polynomial) >= 0;
    if (!is_read)
        error_set(
            error,
            "%s holds no calibration for channel %u, and an error in its gain would be one in "
            "the temperature; run comedi_soft_calibrate, or set comedi.calibration = nominal",
            path ? path : "comedi's folder", CR_CHAN(channel));
    if (calibration)
        comedi_cleanup_calibration(calibration);
    free(usual_path);
    return is_read;
}

static bool calibrate(comedi_t *device, const struct daq_setup *setup, unsigned subdevice,
                      unsigned channel, struct channel *input, struct error *error)
{
    comedi_polynomial_t polynomial;
    if (setup->calibration == CALIBRATION_AUTO &&
        (comedi_get_subdevice_flags(device, subdevice) & SDF_SOFT_CALIBRATED)) {
        if (!read_soft_calibration(device, setup, subdevice, channel, &polynomial, error))
            return false;
    } else if (comedi_get_hardcal_converter(device, subdevice, CR_CHAN(channel), CR_RANGE(channel),
                                            COMEDI_TO_PHYSICAL, &polynomial) < 0) {
        return device_fail("read the range", error);
    }
    const lsampl_t max_code = comedi_get_maxdata(device, subdevice, CR_CHAN(channel));
    *input =
        (struct channel){.origin_code = polynomial.expansion_origin, .max_code = (int32_t)max_code};
    for (size_t k = 0; k <= polynomial.order && k < COMEDI_MAX_NUM_POLYNOMIAL_COEFFICIENTS; k++)
        input->polynomial_V[k] = polynomial.coefficients[k];
    return (max_code > 0 && max_code <= INT32_MAX) ||
           FAIL(error, "analog samples of more than 31 bits cannot be used");
}

static bool add_input(comedi_t *device, const struct daq_setup *setup, unsigned subdevice,
                      struct input_setup input, const char *name, struct analog_scan *scan,
                      struct error *error)
{
    static const int reference_flags[] = {SDF_GROUND, SDF_COMMON, SDF_DIFF, SDF_OTHER};
    const int channel_count = comedi_get_n_channels(device, subdevice);
    const int references = comedi_get_subdevice_flags(device, subdevice) &
                           (SDF_GROUND | SDF_COMMON | SDF_DIFF | SDF_OTHER);
    if (input.channel >= channel_count)
        return FAIL(error, "comedi.%s_channel: the board has channels 0 to %d", name,
                    channel_count - 1);
    if (references && !(references & reference_flags[input.reference]))
        return FAIL(error, "the board lacks the %s's reference; tpar devices lists those it has",
                    name);
    const int range = choose_range(device, subdevice, input);
    if (range < 0)
        return FAIL(error, "comedi.%s_range: the board has no range that wide; see tpar devices",
                    name);
    const size_t index = scan->input_count++;
    scan->channels[index] = CR_PACK(input.channel, range, input.reference);
    return calibrate(device, setup, subdevice, scan->channels[index], &scan->inputs[index], error);
}

static double page_s(const struct analog_scan *scan, double period_s)
{
    return period_s * DEVICE_PAGE_BYTES / (double)(scan->input_count * scan->sample_bytes);
}

static void take_timing(const struct traits *traits, struct pacing pacing, struct analog_scan *scan)
{
    scan->period_s = pacing.period_s;
    /* A scan waits in the FIFO, which is an overrun once it is full, and then for the rest of its
     * page. With an interrupt for each scan, it waits only for a kernel that is held up. */
    const double fifo_s = scan->period_s * traits->fifo_samples / (double)scan->input_count;
    scan->lag_s = scan->period_s + (scan->command.flags & CMDF_WAKE_EOS
                                        ? LONGEST_UPDATE_s
                                        : fifo_s + page_s(scan, scan->period_s));
    /* NI's scan timer runs down once before the first scan. */
    const double lead_s = traits->is_ni_mio ? scan->period_s : 0;
    for (size_t i = 0; i < scan->input_count; i++)
        scan->inputs[i].delay_s = lead_s + (double)i * pacing.skew_s;
}

static bool negotiate(comedi_t *device, const struct daq_setup *setup, unsigned subdevice,
                      unsigned start_source, struct analog_scan *scan, struct error *error)
{
    comedi_cmd sources = {0};
    if (comedi_get_cmd_src_mask(device, subdevice, &sources) < 0)
        return device_fail("ask what the analog input can do", error);
    if (!(sources.start_src & start_source))
        return FAIL(error,
                    "the board cannot start this way; for a trigger, use comedi.trigger_channel");
    const struct traits traits = traits_of(device);
    const unsigned pin =
        traits.is_ni_mio ? NI_EXT_PFI(setup->trigger_pin) | CR_EDGE : (unsigned)setup->trigger_pin;
    const unsigned start =
        start_source == TRIG_EXT ? pin | (setup->trigger_falls ? CR_INVERT : 0) : 0;
    scan->command = (comedi_cmd){
        .subdev = subdevice,
        .flags = page_s(scan, setup->scan_period_s) > LONGEST_UPDATE_s ? CMDF_WAKE_EOS : 0,
        .start_src = start_source,
        .start_arg = start,
        .scan_end_src = TRIG_COUNT,
        .scan_end_arg = (unsigned)scan->input_count,
        .stop_src = TRIG_NONE,
        .chanlist = scan->channels,
        .chanlist_len = (unsigned)scan->input_count,
    };
    struct pacing pacing;
    if (!pacing_negotiate(device, setup, &scan->command, &pacing, error))
        return false;
    take_timing(&traits, pacing, scan);
    return scan->command.start_arg == start ||
           FAIL(error, "the board cannot start on this comedi.trigger_pin and edge");
}

bool analog_prepare(comedi_t *device, const struct daq_setup *setup, unsigned subdevice,
                    unsigned start_source, struct analog_scan *scan, struct error *error)
{
    *scan = (struct analog_scan){0};
    if (!device_claim(device, subdevice, setup->buffer_bytes, error) ||
        !add_input(device, setup, subdevice, setup->ramp, "ramp", scan, error) ||
        (setup->mode == DETECTOR_ANALOG &&
         !add_input(device, setup, subdevice, setup->detector, "detector", scan, error)) ||
        (setup->trigger.channel != NOT_WIRED &&
         !add_input(device, setup, subdevice, setup->trigger, "trigger", scan, error)))
        return false;
    scan->sample_bytes = comedi_get_subdevice_flags(device, subdevice) & SDF_LSAMPL
                             ? sizeof(lsampl_t)
                             : sizeof(sampl_t);
    return negotiate(device, setup, subdevice, start_source, scan, error);
}
