/* The simulated trap behind the driver seam: paced by the clock, or flat out. */
#include <math.h>
#include <stdlib.h>

#include "drivers/driver.h"
#include "drivers/sim/trap.h"
#include "proto/memory.h"

enum {
    MOST_BLOCK_SCANS = 1 << 20,
    RETRY_MS = 1,
    TURN_NS = 2000000, /* After this long the loop gets a turn at its other work. */
};

struct source {
    struct sim_setup setup;
    struct sim_trap *trap;
    size_t block_scans;
    double speed; /* NaN when flat out. */

    bool is_started;
    struct sink sink;
    uv_timer_t timer; /* Waits for the clock or the sink. */
    uv_idle_t idle;   /* Active while there is no need to wait. */
    uint64_t start_ns, delivered_scans;
};

static void *open_source(const struct settings *settings, struct error *error)
{
    struct sim_setup setup;
    if (!sim_setup_read(settings, &setup, error))
        return NULL;
    struct source *source = memory_new(1, sizeof *source);
    source->setup = setup;
    source->trap = sim_trap_new(&setup);
    source->speed = settings_number(settings, "sim.speed");
    const double scans = round(settings_number(settings, "sim.block") / setup.scan_period_s);
    source->block_scans = fmin(fmax(1, scans), MOST_BLOCK_SCANS);
    return source;
}

/* Until the next block may go; 0 if it may go now. */
static uint64_t wait_ms(const struct source *source)
{
    const double due_s = (source->delivered_scans + source->block_scans) *
                         source->setup.scan_period_s / source->speed;
    const double early_ms = 1e3 * due_s - 1e-6 * (uv_hrtime() - source->start_ns);
    if (early_ms > 0)
        return (uint64_t)ceil(early_ms);
    return source->sink.ready(source->sink.context) ? 0 : RETRY_MS;
}

static void deliver(struct source *source);

static void on_timer(uv_timer_t *timer)
{
    deliver(timer->data);
}

static void on_idle(uv_idle_t *idle)
{
    deliver(idle->data);
}

static void deliver(struct source *source)
{
    const uint64_t turn_end_ns = uv_hrtime() + TURN_NS;
    do {
        const uint64_t delay_ms = wait_ms(source);
        if (delay_ms > 0) {
            uv_idle_stop(&source->idle);
            uv_update_time(source->timer.loop);
            uv_timer_start(&source->timer, on_timer, delay_ms, 0);
            return;
        }
        const struct block *block = sim_trap_next(source->trap, source->block_scans);
        source->delivered_scans = block_end_scan(block);
        source->sink.block(source->sink.context, block);
    } while (uv_hrtime() < turn_end_ns);
    uv_idle_start(&source->idle, on_idle);
}

static bool start_source(void *opaque, uv_loop_t *loop, struct sink sink, struct error *error)
{
    (void)error;
    struct source *source = opaque;
    source->is_started = true;
    source->sink = sink;
    uv_timer_init(loop, &source->timer);
    uv_idle_init(loop, &source->idle);
    source->timer.data = source->idle.data = source;

    const struct stream stream = {.acquisition = *sim_trap_acquisition(source->trap),
                                  .suggested_settings = sim_setup_known_settings(&source->setup)};
    sink.begin(sink.context, &stream);
    json_decref(stream.suggested_settings);

    source->start_ns = uv_hrtime();
    uv_idle_start(&source->idle, on_idle);
    return true;
}

/* The two handles close in the same turn of the loop, in no promised order. */
static void on_closed(uv_handle_t *handle)
{
    struct source *source = handle->data;
    handle->data = NULL;
    if (!source->timer.data && !source->idle.data)
        free(source);
}

static void close_source(void *opaque)
{
    struct source *source = opaque;
    sim_trap_free(source->trap);
    if (!source->is_started) {
        free(source);
        return;
    }
    uv_close((uv_handle_t *)&source->timer, on_closed);
    uv_close((uv_handle_t *)&source->idle, on_closed);
}

const struct driver sim_driver = {
    .name = "sim",
    .settings = sim_settings,
    .open = open_source,
    .start = start_source,
    .close = close_source,
};
