#include "drivers/comedi/pacing.h"

#include <math.h>

#include "drivers/comedi/traits.h"
#include "proto/memory.h"

enum {
    MOST_PADDING_NS = 10000 /* What NI's own driver adds to the fastest conversion. */
};

/* Best first. Most boards that convert "now" do so in a burst, with a skew that is not told and no
 * time to settle. */
static const struct way {
    unsigned scan_source, convert_source;
} ways[] = {{TRIG_TIMER, TRIG_TIMER}, {TRIG_FOLLOW, TRIG_TIMER}, {TRIG_TIMER, TRIG_NOW}};

static void choose_way(comedi_t *device, unsigned period_ns, unsigned least_convert_ns,
                       comedi_cmd *command)
{
    const unsigned share_ns = period_ns / command->chanlist_len;
    for (size_t i = 0; i < COUNT_OF(ways); i++) {
        const bool has_scan_timer = ways[i].scan_source == TRIG_TIMER;
        command->scan_begin_src = ways[i].scan_source;
        command->scan_begin_arg = has_scan_timer ? period_ns : 0;
        command->convert_src = ways[i].convert_source;
        command->convert_arg =
            has_scan_timer || share_ns < least_convert_ns ? least_convert_ns : share_ns;
        if (device_has_triggers(device, *command))
            return;
    }
}

/* One amplifier serves all channels, and until it has settled a sample holds some of the one
 * before. So conversions are spread as far as the period allows, however the board rounds them. */
static void spread_conversions(comedi_t *device, comedi_cmd *command)
{
    if (command->scan_begin_src != TRIG_TIMER || command->convert_src != TRIG_TIMER)
        return;
    const unsigned share_ns = command->scan_begin_arg / command->chanlist_len;
    for (unsigned convert_ns = (unsigned)fmin(share_ns, command->convert_arg + MOST_PADDING_NS);
         convert_ns > command->convert_arg; convert_ns -= convert_ns / 32 + 1) {
        struct error ignored;
        comedi_cmd trial = *command;
        trial.convert_arg = convert_ns;
        if (device_negotiate(device, &trial, &ignored) &&
            trial.scan_begin_arg == command->scan_begin_arg) {
            *command = trial;
            return;
        }
    }
}

static double whole_steps_s(unsigned span_ns, double steps_per_us)
{
    return steps_per_us > 0 ? floor(span_ns * steps_per_us / 1e3) / steps_per_us / 1e6
                            : span_ns / 1e9;
}

static struct pacing true_pacing(const struct traits *traits, const comedi_cmd *command)
{
    const double skew_s = command->convert_src == TRIG_TIMER
                              ? whole_steps_s(command->convert_arg, traits->convert_ticks_per_us)
                              : 0;
    if (command->scan_begin_src != TRIG_TIMER)
        return (struct pacing){skew_s * command->chanlist_len, skew_s};
    const unsigned step_ns = traits->pair_step_ns * ((command->chanlist_len + 1) / 2);
    const unsigned dropped_ns = step_ns > 0 ? command->scan_begin_arg % step_ns : 0;
    return (struct pacing){(command->scan_begin_arg - dropped_ns) / 1e9, skew_s};
}

bool pacing_negotiate(comedi_t *device, const struct daq_setup *setup, comedi_cmd *command,
                      struct pacing *pacing, struct error *error)
{
    const struct traits traits = traits_of(device);
    const bool switches = command->chanlist_len > 1, is_automatic = isnan(setup->settling_s);
    const unsigned settling_ns =
        is_automatic ? traits.settling_ns : (unsigned)lround(1e9 * setup->settling_s);
    choose_way(device, (unsigned)lround(1e9 * setup->scan_period_s), switches ? settling_ns : 0,
               command);
    if (!device_negotiate(device, command, error))
        return false;
    if (switches && is_automatic)
        spread_conversions(device, command);
    *pacing = true_pacing(&traits, command);
    return true;
}
