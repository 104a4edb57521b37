#include "drivers/comedi/analog.h"

#include <math.h>

#include "drivers/comedi/calibration.h"
#include "drivers/comedi/pacing.h"
#include "drivers/comedi/traits.h"
#include "proto/memory.h"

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

/* An AREF_ value, or -1. A driver that names none takes any. */
static int choose_reference(comedi_t *device, unsigned subdevice, int wanted)
{
    static const int flags[] = {SDF_GROUND, SDF_COMMON, SDF_DIFF, SDF_OTHER};
    const int offered = comedi_get_subdevice_flags(device, subdevice) &
                        (SDF_GROUND | SDF_COMMON | SDF_DIFF | SDF_OTHER);
    for (int reference = 0; reference < (int)COUNT_OF(flags); reference++)
        if ((wanted == reference || wanted == REFERENCE_AUTO) &&
            (!offered || (offered & flags[reference])))
            return reference;
    return -1;
}

static bool add_input(comedi_t *device, unsigned subdevice, struct input_setup input,
                      const char *name, struct analog_scan *scan, struct error *error)
{
    const int channel_count = comedi_get_n_channels(device, subdevice);
    if (input.channel >= channel_count)
        return FAIL(error, "comedi.%s_channel: the board has channels 0 to %d", name,
                    channel_count - 1);
    const struct traits traits = traits_of(device);
    if (traits.sorts_channels && scan->input_count > 0 &&
        (unsigned)input.channel < CR_CHAN(scan->channels[scan->input_count - 1]))
        return FAIL(error,
                    "comedi.%s_channel: this board needs the ramp, the detector and the trigger "
                    "on rising channel numbers",
                    name);
    const int reference = choose_reference(device, subdevice, input.reference);
    if (reference < 0)
        return FAIL(error, "the board lacks the %s's reference; tpar devices lists those it has",
                    name);
    if (reference == AREF_DIFF && traits.is_ni_mio && input.channel % 16 >= 8)
        return FAIL(error, "comedi.%s_channel: %d is the negative side of differential channel %d",
                    name, input.channel, input.channel - 8);
    const int range = choose_range(device, subdevice, input);
    if (range < 0)
        return FAIL(error, "comedi.%s_range: the board has no range that wide; see tpar devices",
                    name);
    scan->channels[scan->input_count++] = CR_PACK(input.channel, range, reference);
    return true;
}

/* A level beyond the range would never fire, and no run would be found. */
static bool check_trigger_level(const struct daq_setup *setup, const struct channel *input,
                                struct error *error)
{
    const double low_V = channel_volts(input, 0), high_V = channel_volts(input, input->max_code);
    const double level_V = setup->trigger_level_V,
                 rest_V = level_V + (setup->trigger_falls ? 1 : -1) * TRIGGER_HYSTERESIS_V;
    return (fmin(level_V, rest_V) > low_V && fmax(level_V, rest_V) < high_V) ||
           FAIL(error,
                "comedi.trigger_level: the edge must pass %g V and %g V, but the board reads only "
                "%.3g to %.3g V",
                rest_V, level_V, low_V, high_V);
}

static double page_s(const struct analog_scan *scan, double period_s)
{
    return period_s * DEVICE_PAGE_BYTES / (double)(scan->input_count * scan->sample_bytes);
}

/* A scan waits in the FIFO, at worst until that is full, and then for the rest of its page. */
static double paged_lag_s(const struct traits *traits, const struct analog_scan *scan,
                          double period_s)
{
    return period_s * traits->fifo_samples / (double)scan->input_count + page_s(scan, period_s);
}

static void take_timing(const struct traits *traits, struct pacing pacing, struct analog_scan *scan)
{
    scan->period_s = pacing.period_s;
    /* With an interrupt for each scan, it waits only for a kernel that is held up. */
    scan->lag_s = scan->period_s + (scan->command.flags & CMDF_WAKE_EOS
                                        ? LONGEST_UPDATE_s
                                        : paged_lag_s(traits, scan, scan->period_s));
    /* NI's scan timer runs down once before the first scan. */
    const double lead_s = traits->is_ni_mio ? scan->period_s : 0;
    for (size_t i = 0; i < scan->input_count; i++)
        scan->inputs[i].delay_s = lead_s + (double)i * pacing.skew_s;
}

static bool negotiate(comedi_t *device, const struct daq_setup *setup, unsigned subdevice,
                      struct scan_needs needs, struct analog_scan *scan, struct error *error)
{
    comedi_cmd sources = {0};
    if (comedi_get_cmd_src_mask(device, subdevice, &sources) < 0)
        return device_fail("ask what the analog input can do", error);
    if (!(sources.start_src & needs.start_source))
        return FAIL(error,
                    "the board cannot start this way; for a trigger, use comedi.trigger_channel");
    const struct traits traits = traits_of(device);
    const unsigned pin =
        traits.is_ni_mio ? NI_EXT_PFI(setup->trigger_pin) | CR_EDGE : (unsigned)setup->trigger_pin;
    const unsigned start =
        needs.start_source == TRIG_EXT ? pin | (setup->trigger_falls ? CR_INVERT : 0) : 0;
    const bool pages_are_too_slow =
        page_s(scan, setup->scan_period_s) > LONGEST_UPDATE_s ||
        paged_lag_s(&traits, scan, setup->scan_period_s) > needs.longest_lag_s;
    scan->command = (comedi_cmd){
        .subdev = subdevice,
        .flags = pages_are_too_slow ? CMDF_WAKE_EOS : 0,
        .start_src = needs.start_source,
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
                    struct scan_needs needs, struct analog_scan *scan, struct error *error)
{
    *scan = (struct analog_scan){0};
    if (!device_claim(device, subdevice, setup->buffer_bytes, error) ||
        !add_input(device, subdevice, setup->ramp, "ramp", scan, error) ||
        (setup->mode == DETECTOR_ANALOG &&
         !add_input(device, subdevice, setup->detector, "detector", scan, error)) ||
        (setup->trigger.channel != NOT_WIRED &&
         !add_input(device, subdevice, setup->trigger, "trigger", scan, error)) ||
        !calibration_apply(device, setup, subdevice, scan, error) ||
        (setup->trigger.channel != NOT_WIRED &&
         !check_trigger_level(setup, &scan->inputs[scan->input_count - 1], error)))
        return false;
    scan->sample_bytes = comedi_get_subdevice_flags(device, subdevice) & SDF_LSAMPL
                             ? sizeof(lsampl_t)
                             : sizeof(sampl_t);
    return negotiate(device, setup, subdevice, needs, scan, error);
}
