#include "tests/comedi/ni_board.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/timerfd.h>
#include <sys/uio.h>
#include <unistd.h>

#include "drivers/sim/trap.h"
#include "proto/memory.h"
#include "tests/comedi/restraint.h"

enum {
    PAGE_BYTES = 4096,
    PULSE_PIN = 8,
    TRIGGER_PIN = 3,
    SCANS_LOST_IN_A_RESTART = 300,
};

static const double WAKING_STEP_s = 0.05;

static const struct ni_model models[] = {
    {"pci-6251", "ni_pcimio", PACED_TWICE, 50, 800, 0xffff, 4095, .is_m_series = true,
     .gain = 1.08},
    {"pci-6289", "ni_pcimio", PACED_TWICE, 50, 1600, 0x3ffff, 2047, .is_m_series = true,
     .gain = 1.08},
    {"pci-mio-16e-1", "ni_pcimio", PACED_TWICE, 50, 800, 0xfff, 512, .gain = 1.03},
    {"pci-6110", "ni_pcimio", PACED_TWICE | PACED_BY_SCAN, 50, 200, 0xfff, 8192,
     .is_simultaneous = true, .gain = 1.03},

    /* Of other makers' boards, only the timing that their drivers accept is modelled. */
    {"usbdux", "usbdux", PACED_BY_SCAN, 125000, 125000, 0xffff, 4, .gain = 1},
    {"usbduxsigma", "usbduxsigma", PACED_BY_SCAN, 125000, 125000, 0xffff, 4, .gain = 1},
    {"usbduxfast", "usbduxfast", PACED_BY_SAMPLE, 1, 300, 0xffff, 4, .gain = 1},
    {"pci-das1602/16", "cb_pcidas", PACED_BY_SCAN | PACED_BY_SAMPLE, 100, 5000, 0xffff, 512,
     .gain = 1},
};

static struct ni_board board;

static struct {
    struct sim_trap *trap;
    uint64_t scan, zero_tick; /* The next scan, and when the counter was armed. */
    bool is_first_scan, is_output[16];
    char fault[16];
    double fault_s;
    unsigned reads, random_state;
    bool is_drained; /* The scan's reader has found nothing more since time last moved. */
} world;

struct ni_board *ni_board(void)
{
    if (board.model)
        return &board;
    const char *name = getenv("NI_BOARD"), *fault = getenv("NI_FAULT");
    for (size_t i = 0; i < COUNT_OF(models); i++)
        if (!board.model || (name && strcmp(name, models[i].name) == 0))
            board.model = &models[i];
    if (fault && sscanf(fault, "%15s", world.fault) == 1)
        world.fault_s = strtod(fault + strlen(world.fault), NULL);
    board.trimmed_range = -1;
    board.cannot_start = strcmp(world.fault, "start") == 0;
    return &board;
}

bool ni_is_unplugged(void)
{
    return access("unplugged", F_OK) == 0;
}

static const char *pin_file(unsigned pin)
{
    static char name[32];
    snprintf(name, sizeof name, "output%u", pin);
    return name;
}

void ni_set_pin(unsigned pin, bool is_output)
{
    if (is_output)
        close(creat(pin_file(pin), 0644));
    else
        unlink(pin_file(pin));
}

static bool counts_pulses(void)
{
    return !world.is_output[PULSE_PIN] && (board.setup.source & NI_GPCT_CLOCK_SRC_SELECT_MASK) ==
                                              NI_GPCT_PFI_CLOCK_SRC_BITS(PULSE_PIN);
}

static bool scans_channel(unsigned channel)
{
    for (size_t i = 0; i < board.analog.command.chanlist_len; i++)
        if (CR_CHAN(board.analog.channels[i]) == channel)
            return true;
    return false;
}

static void build_trap(void)
{
    struct error error;
    struct sim_setup setup;
    struct settings *settings = settings_new();
    settings_declare(settings, sim_settings);
    const char *assignments = getenv("NI_SIM");
    char *words = memory_copy_text(assignments ? assignments : ""), *rest;
    for (char *word = strtok_r(words, " ", &rest); word; word = strtok_r(NULL, " ", &rest))
        if (!settings_assign(settings, word, &error))
            abort();
    if (!sim_setup_read(settings, &setup, &error))
        abort();
    setup.mode = scans_channel(1) ? DETECTOR_ANALOG : DETECTOR_TIMESTAMPS;
    const comedi_cmd *command = &board.analog.command;
    setup.scan_period_s =
        fmax(command->scan_begin_arg, command->chanlist_len * command->convert_arg) / 1e9;
    setup.tick_period_s = board.setup.source == NI_GPCT_TIMEBASE_3_CLOCK_SRC_BITS ? 12.5e-9 : 50e-9;
    world.trap = sim_trap_new(&setup);
    world.random_state = (unsigned)setup.seed;
    settings_free(settings);
    free(words);
}

static void append(struct ni_stream *stream, uint32_t sample, size_t byte_count)
{
    stream->bytes = memory_reserve(stream->bytes, &stream->capacity, stream->written + 4, 1);
    memcpy(stream->bytes + stream->written, &sample, byte_count);
    stream->written += byte_count;
}

/* The interrupt before this one has ended. The latest sample may be in transit. */
static void interrupt(size_t bytes_in_transit)
{
    board.counter.published = board.counter.arriving;
    if (board.counter.written - bytes_in_transit > board.counter.arriving)
        board.counter.arriving = board.counter.written - bytes_in_transit;
}

static void latch(uint64_t count)
{
    if (!board.counter.is_armed || board.counter.has_failed)
        return;
    append(&board.counter, (uint32_t)count & (board.model->is_m_series ? UINT32_MAX : 0xffffff), 4);
    if (board.counter.written % PAGE_BYTES == 0)
        interrupt(0);
}

static size_t sample_bytes(void)
{
    return board.model->max_code > 0xffff ? 4 : 2;
}

static void end_scan(bool has_just_latched)
{
    struct ni_stream *analog = &board.analog;
    const bool wakes = analog->command.flags & CMDF_WAKE_EOS;
    analog->samples_in_fifo %= wakes ? 1 : (board.model->fifo_samples - 1) / 2;
    const size_t in_memory = analog->written - analog->samples_in_fifo * sample_bytes();
    const size_t ready = wakes ? in_memory : in_memory - in_memory % PAGE_BYTES;
    if (ready > analog->published) {
        analog->published = ready;
        interrupt(has_just_latched ? 4 : 0);
    }
}

static void convert(unsigned channel, double volts)
{
    const double gain = (int)CR_RANGE(channel) == board.trimmed_range ? 1 : board.model->gain;
    const double range_V = gain * 10 / (1 << CR_RANGE(channel));
    const double code = round((volts / range_V + 1) / 2 * board.model->max_code);
    append(&board.analog, (uint32_t)fmin(fmax(code, 0), board.model->max_code), sample_bytes());
    board.analog.samples_in_fifo++;
}

static void sample(const struct block *block, size_t index, bool is_ramping)
{
    const struct acquisition *acquisition = sim_trap_acquisition(world.trap);
    for (size_t i = 0; i < board.analog.command.chanlist_len; i++) {
        const unsigned channel = board.analog.channels[i];
        double volts = CR_CHAN(channel) == 2 && is_ramping ? 3.3 : 0;
        if (CR_CHAN(channel) == 0)
            volts = channel_volts(&acquisition->ramp, block->ramp_codes[index]);
        if (CR_CHAN(channel) == 1)
            volts = channel_volts(&acquisition->detector, block->detector_codes[index]);
        convert(channel, volts);
    }
    const unsigned pin = CR_CHAN(board.setup.gate) - NI_GPCT_PFI_GATE_SELECT(0);
    if (pin < 10 && board.setup.has_sample_clock[pin] && world.is_output[pin] &&
        (board.setup.mode & NI_GPCT_COUNTING_MODE_MASK) == NI_GPCT_COUNTING_MODE_SYNC_SOURCE_BITS)
        latch(board.setup.count);
}

static void play(size_t scan_count)
{
    const bool stamps = !world.is_output[PULSE_PIN] &&
                        board.setup.gate == (NI_GPCT_PFI_GATE_SELECT(PULSE_PIN) | CR_EDGE) &&
                        !(board.setup.mode & NI_GPCT_LOADING_ON_GATE_BIT);
    for (const uint64_t end = world.scan + scan_count; world.scan < end;) {
        const bool is_ramping = sim_trap_phase(world.trap) == SIM_RAMP;
        const struct block *block = sim_trap_next(world.trap, end - world.scan);
        for (size_t i = 0; i < block->scan_count; i++, world.scan++) {
            const size_t latched_before = board.counter.written;
            /* The scan timer runs down once before the first sample. */
            if (!world.is_first_scan)
                sample(block, i, is_ramping);
            world.is_first_scan = false;
            const struct block scan =
                block_slice(block, sim_trap_acquisition(world.trap), world.scan, world.scan + 1);
            if (counts_pulses())
                board.setup.count += scan.photon_count;
            for (size_t k = 0; stamps && k < scan.photon_count; k++)
                latch(scan.photon_ticks[k] - world.zero_tick + board.setup.count);
            end_scan(board.counter.written > latched_before);
        }
    }
}

static void skip(size_t scan_count)
{
    world.scan = block_end_scan(sim_trap_next(world.trap, scan_count));
}

static void set_timer(int descriptor, long interval_ns)
{
    timerfd_settime(descriptor, 0, &(struct itimerspec){{0, interval_ns}, {0, interval_ns}}, NULL);
}

void ni_start_scan(void)
{
    const comedi_cmd *command = &board.analog.command;
    for (unsigned pin = 0; pin < COUNT_OF(world.is_output); pin++)
        world.is_output[pin] = access(pin_file(pin), F_OK) == 0;
    if (world.trap)
        skip(SCANS_LOST_IN_A_RESTART);
    else
        build_trap();
    if (command->start_src == TRIG_EXT) {
        if (CR_CHAN(command->start_arg) != NI_EXT_PFI(TRIGGER_PIN) || world.is_output[TRIGGER_PIN])
            return;
        while (sim_trap_phase(world.trap) == SIM_RAMP)
            skip(PAGE_BYTES);
        while (sim_trap_phase(world.trap) != SIM_RAMP)
            skip(PAGE_BYTES);
    }
    if (board.counter.owner && board.counter.command.start_src == TRIG_EXT)
        board.counter.is_armed =
            board.counter.command.start_arg == (NI_GPCT_HW_ARM | NI_GPCT_AI_START1_GATE_SELECT);
    const struct acquisition *acquisition = sim_trap_acquisition(world.trap);
    if (acquisition->mode == DETECTOR_TIMESTAMPS)
        world.zero_tick = acquisition_first_tick(acquisition, world.scan);
    board.analog.is_armed = world.is_first_scan = true;
    set_timer(board.analog.signal, 1000000);
}

void ni_cancel(struct ni_stream *stream)
{
    if (stream->owner)
        set_timer(stream->signal, 0);
    free(stream->bytes);
    *stream = (struct ni_stream){.locker = stream->locker};
}

static bool has_fault(const char *name)
{
    const bool has = strcmp(world.fault, name) == 0 &&
                     world.scan * sim_trap_acquisition(world.trap)->scan_period_s >= world.fault_s;
    if (has)
        *world.fault = '\0';
    return has;
}

static size_t scans_in(double span_s)
{
    return (size_t)ceil(span_s / sim_trap_acquisition(world.trap)->scan_period_s);
}

static void move_on(void)
{
    const size_t page_scans = PAGE_BYTES / (board.analog.command.chanlist_len * sample_bytes());
    const bool wakes = board.analog.command.flags & CMDF_WAKE_EOS;
    size_t most_scans = wakes ? scans_in(WAKING_STEP_s) : 2 * page_scans;
    if (strcmp(world.fault, "delays") == 0)
        most_scans = scans_in(world.fault_s);
    const size_t scans = 1 + (size_t)rand_r(&world.random_state) % most_scans;
    play(has_fault("stall") ? 100 * page_scans : scans);
    world.is_drained = false;

    if (has_fault("overrun")) {
        board.analog.has_failed = true;
        board.analog.published = board.analog.written - 1;
        interrupt(0);
    }
    board.counter.has_failed |= has_fault("gate");
    if (has_fault("backwards"))
        board.setup.count -= 8000000;
}

long ni_read(struct ni_stream *stream, void *bytes, size_t count)
{
    uint64_t expiries;
    if (stream == &board.analog && stream->is_armed && !stream->has_failed && world.is_drained &&
        readv(stream->signal, &(struct iovec){&expiries, sizeof expiries}, 1) > 0 &&
        restraint_allows_step())
        move_on();

    /* Now and then a read ends in the middle of a sample. */
    size_t given = stream->published - stream->read;
    given = given < count ? given : count;
    given = world.reads++ % 3 == 0 && given > 1 ? (given / 2) | 1 : given;
    if (given == 0) {
        if (stream == &board.analog)
            world.is_drained = true;
        else
            stream->published = stream->arriving;
        errno = stream->has_failed ? EPIPE : EAGAIN;
        return -1;
    }
    memcpy(bytes, stream->bytes + stream->read, given);
    stream->read += given;

    const size_t done = stream->read - stream->read % PAGE_BYTES;
    memmove(stream->bytes, stream->bytes + done, stream->written - done);
    stream->read -= done, stream->published -= done, stream->written -= done;
    stream->arriving -= stream == &board.counter ? done : 0;
    return (long)given;
}

void ni_poll(void)
{
    struct ni_stream *analog = &board.analog;
    if (!analog->has_failed)
        analog->published = analog->written - analog->samples_in_fifo * sample_bytes();
}
