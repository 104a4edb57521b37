#include "tools/cli/simulate/formats.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "drivers/sim/counts.h"
#include "drivers/sim/electrode.h"
#include "drivers/sim/trap.h"
#include "proto/memory.h"

enum {
    BLOCK_SCANS = 4096
};

/* Bins begin this far above the onset, so that they show the background. */
static const double BINS_LEAD_E_FOLDS = 20;

struct shot_writer {
    struct shot_request request;
    struct ramp_cycle cycle;
    struct sim_shots *shots;
    struct counts *counts; /* For lists and bins, which know the barrier exactly. */
    struct sim_trap *trap; /* For the rest. */
};

struct shot_writer *shot_writer_new(const struct shot_request *request)
{
    struct shot_writer *writer = memory_new(1, sizeof *writer);
    writer->request = *request;
    const struct sim_setup *setup = &writer->request.setup;
    writer->cycle = ramp_cycle_plan(setup);
    writer->shots = sim_setup_shots(setup);
    if (!shot_format_has_times(request->format))
        writer->counts = counts_new(setup, &writer->cycle);
    else
        writer->trap = sim_trap_new(setup);
    return writer;
}

void shot_writer_free(struct shot_writer *writer)
{
    counts_free(writer->counts);
    sim_trap_free(writer->trap);
    sim_shots_free(writer->shots);
    free(writer);
}

/* Midway between the last escape of the file and the next. */
static double last_barrier_V(struct shot_writer *writer, uint64_t shot)
{
    sim_shots_begin(writer->shots, writer->request.setup.seed, shot);
    double last_V = 0, next_V = 0;
    for (size_t i = 0; i < writer->request.escape_count; i++)
        sim_shots_read(writer->shots, &last_V, 1);
    return sim_shots_read(writer->shots, &next_V, 1) ? (last_V + next_V) / 2 : 0;
}

/* When the file ends, in scans from the cycle's start. */
static double end_time(struct shot_writer *writer, uint64_t shot, double last_V)
{
    const struct shot_request *request = &writer->request;
    struct sim_electrode electrode = sim_electrode_begin(&request->setup, &writer->cycle, shot);
    return sim_electrode_reach(&electrode, last_V) +
           request->overtime_s / request->setup.scan_period_s;
}

static double barrier_at_V(const struct ramp_cycle *cycle, double time)
{
    const uint64_t scan = (uint64_t)time;
    if (scan >= cycle->rest_scan)
        return 0;
    const double high_V = ramp_cycle_barrier_V(cycle, scan);
    return high_V + (time - scan) * (ramp_cycle_barrier_V(cycle, scan + 1) - high_V);
}

/* The counts of the ramp, one by one. */
struct reading {
    struct shot_writer *writer;
    const double *times;
    size_t left;
};

/* The barrier at the next count; minus infinity after the last. */
static double read_count_V(struct reading *reading)
{
    const struct ramp_cycle *cycle = &reading->writer->cycle;
    double time;
    do {
        if (reading->left == 0)
            reading->left =
                counts_take(reading->writer->counts, cycle->rest_scan + 1, &reading->times);
        if (reading->left == 0)
            return -INFINITY;
        reading->left--;
        time = *reading->times++;
    } while (time < cycle->ramp_scan);
    return barrier_at_V(cycle, time);
}

static void write_escapes(struct shot_writer *writer, double last_V, FILE *file)
{
    const struct sim_setup *setup = &writer->request.setup;
    struct reading reading = {writer};
    /* The name tells tpar fit whether the electrodes stand between the column and the barrier. */
    fputs(setup->is_real ? "escape_ramp_V\n" : "escape_voltage_V\n", file);
    for (double barrier_V; !ferror(file) && (barrier_V = read_count_V(&reading)) >= last_V;)
        fprintf(file, "%.12g\n", sim_setup_ramp_V(setup, barrier_V));
}

static void write_bins(struct shot_writer *writer, double last_V, FILE *file)
{
    const struct sim_setup *setup = &writer->request.setup;
    const struct sim_landmarks landmarks = sim_setup_landmarks(setup);
    const double width_V = writer->request.bin_width_V;
    const double first_V =
        fmin(writer->cycle.start_V, landmarks.onset_V + BINS_LEAD_E_FOLDS * landmarks.e_fold_V);
    int64_t edge = (int64_t)floor(first_V / width_V);

    struct reading reading = {writer};
    double barrier_V;
    do
        barrier_V = read_count_V(&reading);
    while (barrier_V > edge * width_V);

    fputs(setup->is_real ? "ramp_V,counts\n" : "barrier_V,counts\n", file);
    for (; edge * width_V > last_V && !ferror(file); edge--) {
        size_t count = 0;
        for (; barrier_V >= (edge - 1) * width_V; count++)
            barrier_V = read_count_V(&reading);
        fprintf(file, "%.12g,%zu\n", sim_setup_ramp_V(setup, (edge - 0.5) * width_V), count);
    }
}

static void write_photons(const struct acquisition *acquisition, const struct block *block,
                          FILE *file)
{
    for (size_t i = 0; i < block->photon_count; i++)
        fprintf(file, "%.15g\n", block->photon_ticks[i] * acquisition->tick_period_s);
}

static void write_scans(const struct acquisition *acquisition, const struct block *block,
                        FILE *file)
{
    for (size_t i = 0; i < block->scan_count; i++) {
        fprintf(file, "%.12g,%.7f", (block->first_scan + i) * acquisition->scan_period_s,
                channel_volts(&acquisition->ramp, block->ramp_codes[i]));
        if (acquisition->mode == DETECTOR_COUNTS)
            fprintf(file, ",%" PRId32, block->detector_codes[i]);
        if (acquisition->mode == DETECTOR_ANALOG)
            fprintf(file, ",%.7f", channel_volts(&acquisition->detector, block->detector_codes[i]));
        fputc('\n', file);
    }
}

/* From the start of the ramp to the end of the scan that holds the time `end`. */
static void write_blocks(struct shot_writer *writer, uint64_t shot, double end,
                         void (*write)(const struct acquisition *, const struct block *, FILE *),
                         FILE *file)
{
    const struct ramp_cycle *cycle = &writer->cycle;
    uint64_t left = (uint64_t)fmin(ceil(end), (double)cycle->flyback_scan) - cycle->ramp_scan;
    sim_trap_jump_to_ramp(writer->trap, shot);
    while (left > 0 && !ferror(file)) {
        const struct block *block =
            sim_trap_next(writer->trap, left < BLOCK_SCANS ? left : BLOCK_SCANS);
        write(sim_trap_acquisition(writer->trap), block, file);
        left -= block->scan_count;
    }
}

void shot_writer_write(struct shot_writer *writer, uint64_t shot, FILE *file)
{
    double last_V = last_barrier_V(writer, shot);
    const double end = end_time(writer, shot, last_V);
    if (writer->request.overtime_s > 0)
        last_V = barrier_at_V(&writer->cycle, end);
    if (writer->counts)
        counts_begin(writer->counts, shot);
    switch (writer->request.format) {
    case FORMAT_ESCAPES:
        write_escapes(writer, last_V, file);
        break;
    case FORMAT_BINS:
        write_bins(writer, last_V, file);
        break;
    case FORMAT_TIMES:
        fputs("time_s\n", file);
        write_blocks(writer, shot, end, write_photons, file);
        break;
    case FORMAT_COUNTS:
        fputs("time_s,ramp_V,counts\n", file);
        write_blocks(writer, shot, end, write_scans, file);
        break;
    case FORMAT_ANALOG:
        fputs("time_s,ramp_V,detector_V\n", file);
        write_blocks(writer, shot, end, write_scans, file);
        break;
    }
}

void shot_writer_write_ramp(struct shot_writer *writer, uint64_t shot, FILE *file)
{
    fputs("time_s,ramp_V\n", file);
    write_blocks(writer, shot, end_time(writer, shot, 0), write_scans, file);
}
