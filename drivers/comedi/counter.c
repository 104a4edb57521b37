#include "drivers/comedi/counter.h"

#include "drivers/comedi/traits.h"

enum {
    COUNT_CHANNEL = 0,
    LOAD_A_CHANNEL = 1,
    CLOCK_80MHZ = 1,
    CLOCK_20MHZ = 2,
    CLOCK_10MHZ = 3,
    CLOCK_100KHZ = 4,
};

/* In the order of comedi.clock. The kernel would report 12 ns for the first. */
static const struct {
    unsigned source;
    double period_s;
} clocks[] = {
    [CLOCK_80MHZ] = {NI_GPCT_TIMEBASE_3_CLOCK_SRC_BITS, 12.5e-9},
    [CLOCK_20MHZ] = {NI_GPCT_TIMEBASE_1_CLOCK_SRC_BITS, 50e-9},
    [CLOCK_10MHZ] = {NI_GPCT_PXI10_CLOCK_SRC_BITS, 100e-9},
    [CLOCK_100KHZ] = {NI_GPCT_TIMEBASE_2_CLOCK_SRC_BITS, 10e-6},
};

static bool is_e_series(const struct counter *counter)
{
    return counter->max_count < UINT32_MAX;
}

static int clock_index(const struct daq_setup *setup, const struct counter *counter)
{
    if (setup->clock > 0)
        return setup->clock;
    return is_e_series(counter) ? CLOCK_20MHZ : CLOCK_80MHZ;
}

static bool program(comedi_t *device, const struct daq_setup *setup, const struct counter *counter,
                    struct error *error)
{
    const unsigned subdevice = counter->command.subdev;
    unsigned gate =
        NI_GPCT_PFI_GATE_SELECT(setup->pulse_pin) | (setup->pulses_fall ? CR_INVERT : 0);
    unsigned source = clocks[clock_index(setup, counter)].source;
    unsigned mode = NI_GPCT_COUNTING_DIRECTION_UP_BITS | NI_GPCT_EDGE_GATE_NO_STARTS_NO_STOPS_BITS |
                    NI_GPCT_RELOAD_SOURCE_FIXED_BITS | NI_GPCT_NO_HARDWARE_DISARM_BITS;
    if (setup->mode == DETECTOR_COUNTS) {
        gate = NI_GPCT_PFI_GATE_SELECT(setup->sample_clock_pin);
        source = NI_GPCT_PFI_CLOCK_SRC_BITS(setup->pulse_pin) |
                 (setup->pulses_fall ? NI_GPCT_INVERT_CLOCK_SRC_BIT : 0);
        mode |= NI_GPCT_COUNTING_MODE_SYNC_SOURCE_BITS; /* Or a scan without a pulse is wrong. */
    }
    return (comedi_reset(device, subdevice) >= 0 &&
            comedi_set_gate_source(device, subdevice, 0, 0, gate | CR_EDGE) >= 0 &&
            (is_e_series(counter) ||
             comedi_set_gate_source(device, subdevice, 0, 1, NI_GPCT_DISABLED_GATE_SELECT) >= 0) &&
            comedi_set_counter_mode(device, subdevice, 0, mode) >= 0 &&
            comedi_set_clock_source(device, subdevice, 0, source, 0) >= 0 &&
            comedi_data_write(device, subdevice, COUNT_CHANNEL, 0, 0, 0) >= 0 &&
            comedi_data_write(device, subdevice, LOAD_A_CHANNEL, 0, 0, 0) >= 0) ||
           device_fail("program the counter; check comedi.pulse_pin and comedi.clock", error);
}

static bool check_board(comedi_t *device, const struct daq_setup *setup,
                        const struct counter *counter, struct error *error)
{
    if (setup->mode == DETECTOR_COUNTS)
        return !is_e_series(counter) ||
               FAIL(error, "an E series counter cannot count synchronously, and would record scans "
                           "without a pulse wrongly; use timestamps");
    if (is_e_series(counter) && clock_index(setup, counter) == CLOCK_80MHZ)
        return FAIL(error, "comedi.clock: an E series board has no 80MHz clock");
    if (clock_index(setup, counter) == CLOCK_10MHZ && !traits_of(device).has_10MHz_clock)
        return FAIL(error,
                    "comedi.clock: only an M series board in a PXI chassis has a 10MHz clock");
    if (is_e_series(counter) && setup->start == START_SHARED)
        return FAIL(error, "comedi.start: an E series counter can only be started by software");
    return !counter->starts_by_software || setup->trigger_pin == NOT_WIRED ||
           FAIL(error, "a counter that is started by software cannot wait for comedi.trigger_pin; "
                       "use comedi.trigger_channel");
}

bool counter_prepare(comedi_t *device, const struct daq_setup *setup, struct counter *counter,
                     struct error *error)
{
    const int subdevice = setup->counter_subdevice == NOT_WIRED
                              ? device_find_stream(device, COMEDI_SUBD_COUNTER)
                              : setup->counter_subdevice;
    if (subdevice < 0 || !traits_of(device).is_ni_mio)
        return FAIL(error, "the board has no NI counter that can stream; set comedi.mode = analog");
    if (comedi_get_subdevice_type(device, subdevice) != COMEDI_SUBD_COUNTER ||
        !(comedi_get_subdevice_flags(device, subdevice) & SDF_CMD_READ))
        return FAIL(error,
                    "comedi.counter: subdevice %d is no counter that can stream; see tpar devices",
                    subdevice);

    *counter = (struct counter){.max_count = comedi_get_maxdata(device, subdevice, 0)};
    counter->command = (comedi_cmd){
        .subdev = (unsigned)subdevice,
        .start_src = TRIG_NOW, /* For counts: nothing is latched before the sample clock runs. */
        .scan_begin_src = TRIG_OTHER,
        .convert_src = TRIG_NOW,
        .scan_end_src = TRIG_COUNT,
        .scan_end_arg = 1,
        .stop_src = TRIG_NONE,
        .chanlist = &counter->channel,
        .chanlist_len = 1,
    };
    if (setup->mode == DETECTOR_TIMESTAMPS) {
        counter->tick_period_s = clocks[clock_index(setup, counter)].period_s;
        counter->starts_by_software = setup->start == START_SOFTWARE || is_e_series(counter);
        counter->command.start_src = counter->starts_by_software ? TRIG_INT : TRIG_EXT;
        counter->command.start_arg =
            counter->starts_by_software ? 0 : NI_GPCT_HW_ARM | NI_GPCT_AI_START1_GATE_SELECT;
    }
    return check_board(device, setup, counter, error) &&
           device_claim(device, (unsigned)subdevice, setup->buffer_bytes, error) &&
           program(device, setup, counter, error) &&
           device_negotiate(device, &counter->command, error);
}

bool counter_start(comedi_t *device, const struct daq_setup *setup, struct counter *counter,
                   struct error *error)
{
    return program(device, setup, counter, error) &&
           (comedi_command(device, &counter->command) >= 0 ||
            device_fail("start the counter", error));
}
