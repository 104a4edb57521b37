#include "drivers/comedi/assembler.h"

#include <errno.h>
#include <math.h>
#include <string.h>

#include "proto/memory.h"

/* For a sample that is on its way from the counter to memory. */
static const double TRANSIT_s = 2e-3;

void assembler_begin(struct assembler *assembler, const struct board *board,
                     const struct daq_setup *setup, struct sink sink, uint64_t first_scan,
                     uint64_t lead_ticks)
{
    const double capture_scans = ceil(setup->capture_s / board->scan.period_s - 1e-6);
    *assembler = (struct assembler){
        .board = board,
        .setup = setup,
        .sink = sink,
        .analog = {comedi_fileno(board->analog_file), board->scan.sample_bytes},
        .counter = {board->counter_file ? comedi_fileno(board->counter_file) : -1,
                    sizeof(lsampl_t)},
        .first_scan = first_scan,
        .next_scan = first_scan,
        .end_scan =
            setup->trigger_pin == NOT_WIRED ? UINT64_MAX : first_scan + (uint64_t)capture_scans,
    };
    if (setup->mode == DETECTOR_TIMESTAMPS) {
        assembler->last_tick = acquisition_first_tick(&board->acquisition, first_scan);
        assembler->origin_tick = assembler->last_tick - lead_ticks;
    }
}

void assembler_free(struct assembler *assembler)
{
    sample_reader_free(&assembler->analog);
    sample_reader_free(&assembler->counter);
    block_buffer_free(&assembler->buffer);
}

static size_t scans_read(const struct assembler *assembler)
{
    return sample_reader_count(&assembler->analog) / assembler->board->scan.input_count;
}

static uint64_t tick_of(const struct assembler *assembler, uint64_t scan)
{
    return acquisition_first_tick(&assembler->board->acquisition, scan);
}

static uint64_t scans_in(const struct assembler *assembler, double span_s)
{
    return (uint64_t)ceil(span_s / assembler->board->scan.period_s);
}

static uint64_t read_end_scan(const struct assembler *assembler)
{
    return assembler->next_scan + scans_read(assembler);
}

static void drain_scans(struct assembler *assembler)
{
    const uint64_t end_scan = read_end_scan(assembler);
    sample_reader_drain(&assembler->analog);
    if (read_end_scan(assembler) > end_scan)
        assembler->previous_end_scan = end_scan;
}

/* The board has not got past this scan, as of the last read of the scans. */
static uint64_t latest_scan(const struct assembler *assembler)
{
    const struct board *board = assembler->board;
    return read_end_scan(assembler) +
           scans_in(assembler, board->scan.lag_s + board->acquisition.offset_uncertainty_s);
}

/* How many of the scans that were read will have all their photons once the counter is read.
 *
 * Every interrupt hands over the counter's samples, but only after the scans. So it is the one
 * before the latest that has surely ended; if several were read at once, it was within the lag. */
static double settled_scans(const struct assembler *assembler)
{
    const struct board *board = assembler->board;
    const double before_latest =
        fmax((double)assembler->previous_end_scan - (double)assembler->next_scan,
             (double)scans_read(assembler) - (double)scans_in(assembler, board->scan.lag_s));
    return before_latest -
           (double)scans_in(assembler, TRANSIT_s + board->acquisition.offset_uncertainty_s);
}

/* After a software start, the first pulses may have come before the first scan. */
static size_t count_early_pulses(const struct assembler *assembler)
{
    const uint64_t lead_ticks = tick_of(assembler, assembler->first_scan) - assembler->origin_tick;
    size_t count = 0;
    while (assembler->next_scan == assembler->first_scan &&
           count < sample_reader_count(&assembler->counter) &&
           sample_reader_at(&assembler->counter, count) < lead_ticks)
        count++;
    return count;
}

/* Each sample gets the earliest time that agrees with it, after the last photon and the last scan
 * delivered. A sample from before those thus lands nearly a whole turn ahead, and is caught. */
static enum assembly unwrap(struct assembler *assembler)
{
    sample_reader_consume(&assembler->counter, count_early_pulses(assembler));
    const size_t count = sample_reader_count(&assembler->counter);
    if (count == 0)
        return ASSEMBLY_GOES_ON;
    struct block_buffer *buffer = &assembler->buffer;
    buffer->photon_ticks = memory_reserve(buffer->photon_ticks, &buffer->photon_capacity,
                                          assembler->tick_count + count, sizeof(uint64_t));
    uint64_t *ticks = buffer->photon_ticks + assembler->tick_count;
    const uint64_t mask = assembler->board->counter.max_count, origin = assembler->origin_tick;
    const uint64_t floor_tick = tick_of(assembler, assembler->next_scan);
    uint64_t tick = assembler->last_tick > floor_tick ? assembler->last_tick : floor_tick;
    for (size_t i = 0; i < count; i++)
        ticks[i] = tick += (sample_reader_at(&assembler->counter, i) + origin - tick) & mask;
    sample_reader_consume(&assembler->counter, count);

    const uint64_t latest_tick = tick_of(assembler, latest_scan(assembler));
    /* A scan that has failed no longer tells the time. */
    if (tick > latest_tick && !assembler->analog.failure)
        return ASSEMBLY_TIME_BACKWARDS;
    if (tick + mask < latest_tick)
        return ASSEMBLY_AMBIGUOUS;
    assembler->tick_count += count;
    assembler->last_tick = tick;
    return ASSEMBLY_GOES_ON;
}

/* `settled` is as it was before the counter was read. */
static size_t complete_scans(const struct assembler *assembler, double settled)
{
    const struct acquisition *acquisition = &assembler->board->acquisition;
    double count = (double)scans_read(assembler);
    if (acquisition->mode == DETECTOR_COUNTS)
        count = fmin(count, (double)sample_reader_count(&assembler->counter) - 1);
    if (acquisition->mode == DETECTOR_TIMESTAMPS) {
        const double ticks_on =
            assembler->tick_count
                ? (double)(assembler->last_tick - tick_of(assembler, assembler->next_scan))
                : 0;
        const double by_photons =
            floor(ticks_on * acquisition->tick_period_s / acquisition->scan_period_s) - 1;
        /* After a gate error, silence no longer means that no photon came. */
        const double by_silence = assembler->counter.failure ? 0 : settled;
        count = fmin(count, fmax(by_photons, by_silence));
    }
    return (size_t)fmax(fmin(count, (double)(assembler->end_scan - assembler->next_scan)), 0);
}

static int32_t *take_input(const struct assembler *assembler, size_t input, int32_t *codes,
                           size_t *capacity, size_t count)
{
    const size_t stride = assembler->board->scan.input_count;
    codes = memory_reserve(codes, capacity, count, sizeof *codes);
    for (size_t i = 0; i < count; i++)
        codes[i] = (int32_t)sample_reader_at(&assembler->analog, i * stride + input);
    return codes;
}

/* The counter is latched as each scan is sampled, so a scan's counts end with the next one's. */
static int32_t *take_counts(struct assembler *assembler, int32_t *codes, size_t *capacity,
                            size_t count)
{
    const struct sample_reader *reader = &assembler->counter;
    codes = memory_reserve(codes, capacity, count, sizeof *codes);
    for (size_t i = 0; i < count; i++)
        codes[i] = (int32_t)((sample_reader_at(reader, i + 1) - sample_reader_at(reader, i)) &
                             assembler->board->counter.max_count & INT32_MAX);
    sample_reader_consume(&assembler->counter, count);
    return codes;
}

static struct block gather(struct assembler *assembler, size_t count)
{
    struct block_buffer *buffer = &assembler->buffer;
    const enum detector_mode mode = assembler->setup->mode;
    buffer->ramp_codes =
        take_input(assembler, 0, buffer->ramp_codes, &buffer->ramp_capacity, count);
    if (mode == DETECTOR_ANALOG)
        buffer->detector_codes =
            take_input(assembler, 1, buffer->detector_codes, &buffer->detector_capacity, count);
    if (mode == DETECTOR_COUNTS)
        buffer->detector_codes =
            take_counts(assembler, buffer->detector_codes, &buffer->detector_capacity, count);
    return (struct block){assembler->next_scan,
                          count,
                          false,
                          buffer->ramp_codes,
                          buffer->detector_codes,
                          buffer->photon_ticks,
                          assembler->tick_count};
}

static bool trigger_fires(struct assembler *assembler, size_t index)
{
    const struct analog_scan *scan = &assembler->board->scan;
    const struct daq_setup *setup = assembler->setup;
    const size_t input = scan->input_count - 1;
    const double volts =
        channel_volts(&scan->inputs[input],
                      sample_reader_at(&assembler->analog, index * scan->input_count + input));
    const double past_V = (volts - setup->trigger_level_V) * (setup->trigger_falls ? -1 : 1);
    const bool fires = assembler->trigger_is_low && past_V >= 0;
    assembler->trigger_is_low =
        !fires && (assembler->trigger_is_low || past_V < -TRIGGER_HYSTERESIS_V);
    return fires;
}

/* Returns the number of photons in it. */
static size_t deliver_part(struct assembler *assembler, const struct block *all, size_t first,
                           size_t end, bool triggered)
{
    struct block part = block_slice(all, &assembler->board->acquisition, all->first_scan + first,
                                    all->first_scan + end);
    part.triggered = triggered;
    if (end > first)
        assembler->sink.block(assembler->sink.context, &part);
    return part.photon_count;
}

static void deliver(struct assembler *assembler, size_t count)
{
    const struct daq_setup *setup = assembler->setup;
    const struct block all = gather(assembler, count);
    bool triggered =
        setup->trigger_pin != NOT_WIRED && assembler->next_scan == assembler->first_scan;
    size_t first = 0, photons = 0;
    for (size_t i = 0; setup->trigger.channel != NOT_WIRED && i < count; i++)
        if (trigger_fires(assembler, i)) {
            photons += deliver_part(assembler, &all, first, i, triggered);
            first = i;
            triggered = true;
        }
    photons += deliver_part(assembler, &all, first, count, triggered);

    assembler->next_scan += count;
    assembler->tick_count -= photons;
    if (photons > 0)
        memmove(assembler->buffer.photon_ticks, all.photon_ticks + photons,
                assembler->tick_count * sizeof(uint64_t));
    sample_reader_consume(&assembler->analog, count * assembler->board->scan.input_count);
}

static enum assembly judge_streams(const struct assembler *assembler)
{
    const int analog = assembler->analog.failure, counter = assembler->counter.failure;
    /* In counts mode both streams have a sample for each scan, so neither can get far ahead. */
    const double ahead_s =
        assembler->setup->mode == DETECTOR_COUNTS
            ? (double)(scans_read(assembler) + sample_reader_count(&assembler->counter)) *
                  assembler->board->scan.period_s
            : 0;
    if (assembler->next_scan == assembler->end_scan)
        return ASSEMBLY_COMPLETE;
    if (analog || counter)
        return analog == EPIPE    ? ASSEMBLY_OVERRUN
               : counter == EPIPE ? ASSEMBLY_GATE_ERROR
                                  : ASSEMBLY_READ_FAILED;
    return ahead_s > 2 ? ASSEMBLY_TIME_BACKWARDS : ASSEMBLY_GOES_ON;
}

enum assembly assembler_run(struct assembler *assembler)
{
    drain_scans(assembler);
    const double settled = settled_scans(assembler);
    if (assembler->board->counter_file) {
        sample_reader_drain(&assembler->counter);
        drain_scans(assembler); /* So that no photon is ahead by more than the lag. */
    }
    const enum assembly verdict =
        assembler->setup->mode == DETECTOR_TIMESTAMPS ? unwrap(assembler) : ASSEMBLY_GOES_ON;
    if (verdict != ASSEMBLY_GOES_ON)
        return verdict;
    const size_t count = complete_scans(assembler, settled);
    if (count > 0)
        deliver(assembler, count);
    return judge_streams(assembler);
}
