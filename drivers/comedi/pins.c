#include "drivers/comedi/pins.h"

#include "drivers/comedi/traits.h"

enum {
    PFI_SUBDEVICE = 7
};

static int pulse_pin(const struct daq_setup *setup)
{
    return setup->mode == DETECTOR_ANALOG ? NOT_WIRED : setup->pulse_pin;
}

static int sample_clock_pin(const struct daq_setup *setup)
{
    return setup->mode == DETECTOR_COUNTS ? setup->sample_clock_pin : NOT_WIRED;
}

static bool check_pin(int pin, int count, const char *name, struct error *error)
{
    return pin < count || FAIL(error, "comedi.%s_pin: the board has PFI 0 to %d", name, count - 1);
}

bool pins_check(comedi_t *device, const struct daq_setup *setup, struct error *error)
{
    const struct traits traits = traits_of(device);
    return !traits.is_ni_mio ||
           (check_pin(pulse_pin(setup), traits.pin_count, "pulse", error) &&
            check_pin(setup->trigger_pin, traits.pin_count, "trigger", error) &&
            check_pin(sample_clock_pin(setup), traits.pin_count, "sample_clock", error));
}

static bool make_input(comedi_t *device, int pin)
{
    return pin == NOT_WIRED ||
           comedi_dio_config(device, PFI_SUBDEVICE, (unsigned)pin, COMEDI_INPUT) >= 0;
}

/* The counter's gate cannot select the sample clock, so that goes out on a pin and back in. */
static bool drive_sample_clock(comedi_t *device, int pin)
{
    return pin == NOT_WIRED ||
           (comedi_set_routing(device, PFI_SUBDEVICE, (unsigned)pin,
                               NI_PFI_OUTPUT_AI_START_PULSE) >= 0 &&
            comedi_dio_config(device, PFI_SUBDEVICE, (unsigned)pin, COMEDI_OUTPUT) >= 0);
}

bool pins_connect(comedi_t *device, const struct daq_setup *setup, struct error *error)
{
    if (!traits_of(device).is_ni_mio)
        return true;
    if (!make_input(device, pulse_pin(setup)) || !make_input(device, setup->trigger_pin))
        return device_fail("make inputs of comedi.pulse_pin and comedi.trigger_pin", error);
    return drive_sample_clock(device, sample_clock_pin(setup)) ||
           device_fail("put the sample clock on comedi.sample_clock_pin", error);
}

void pins_release(comedi_t *device, const struct daq_setup *setup)
{
    make_input(device, sample_clock_pin(setup));
}
