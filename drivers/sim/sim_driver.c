/* The simulated trap behind the driver seam: paced by the clock, or flat out. */
#include <math.h>
#include <stdlib.h>

#include "drivers/pacer.h"
#include "drivers/sim/trap.h"
#include "proto/memory.h"

enum {
    MOST_BLOCK_SCANS = 1 << 20
};

struct source {
    struct sim_setup setup;
    struct sim_trap *trap;
    size_t block_scans;
    double speed; /* NaN when flat out. */
    struct sink sink;
    struct pacer *pacer;
};

static json_t *check_settings(const struct settings *settings, struct error *error)
{
    struct sim_setup setup;
    return sim_setup_read(settings, &setup, error) ? sim_setup_known_settings(&setup) : NULL;
}

static void *open_source(const struct settings *settings, struct error *error)
{
    struct sim_setup setup;
    if (!sim_setup_read(settings, &setup, error))
        return NULL;
    struct source *source = memory_new(1, sizeof *source);
    source->setup = setup;
    source->speed = settings_number(settings, "sim.speed");
    const double scans = round(settings_number(settings, "sim.block") / setup.scan_period_s);
    source->block_scans = fmin(fmax(1, scans), MOST_BLOCK_SCANS);
    return source;
}

static bool prepare_source(void *opaque, const struct settings *settings, trap_solver *solve,
                           struct error *error)
{
    struct source *source = opaque;
    return sim_setup_solve(settings, solve, &source->setup, error);
}

static double due_s(const struct source *source, uint64_t first_scan)
{
    return (first_scan + source->block_scans) * source->setup.scan_period_s;
}

static double deliver(void *opaque)
{
    struct source *source = opaque;
    const struct block *block = sim_trap_next(source->trap, source->block_scans);
    source->sink.block(source->sink.context, block);
    return due_s(source, block_end_scan(block));
}

static void start_source(void *opaque, uv_loop_t *loop, struct sink sink)
{
    struct source *source = opaque;
    source->sink = sink;
    source->trap = sim_trap_new(&source->setup);
    json_auto_t *known = sim_setup_known_settings(&source->setup);
    sink.begin(sink.context, &(struct stream){*sim_trap_acquisition(source->trap), known});
    source->pacer = pacer_start(loop, sink, source->speed, due_s(source, 0), deliver, source);
}

static void close_source(void *opaque)
{
    struct source *source = opaque;
    pacer_close(source->pacer);
    sim_trap_free(source->trap);
    free(source);
}

const struct driver sim_driver = {
    .name = "sim",
    .settings = sim_settings,
    .check = check_settings,
    .open = open_source,
    .prepare = prepare_source,
    .start = start_source,
    .close = close_source,
};
