/* The simulator behind the driver seam. */
#include "daemon/config.h"
#include "drivers/driver.h"
#include "proto/memory.h"
#include "tests/check.h"
#include "tests/sim/support.h"

#define QUICK "sim.ramp=linear sim.idle=10ms "

struct receiver {
    double speed; /* Data must not come sooner than this allows. */
    uint64_t start_ns;
    json_t *suggested;
    struct block_buffer data;
    unsigned refusals; /* How often to say "not ready" after each block. */
    unsigned refusals_left;
};

static void on_begin(void *context, const struct stream *stream)
{
    struct receiver *receiver = context;
    receiver->suggested = json_incref(stream->suggested_settings);
}

static void on_block(void *context, const struct block *block)
{
    struct receiver *receiver = context;
    assert_non_null(receiver->suggested);
    assert_int_equal(receiver->refusals_left, 0);
    assert_between(1e-9 * (uv_hrtime() - receiver->start_ns),
                   block_end_scan(block) * 10e-6 / receiver->speed, INFINITY);
    block_buffer_append(&receiver->data, block);
    receiver->refusals_left = receiver->refusals;
}

static bool on_ready(void *context)
{
    struct receiver *receiver = context;
    if (receiver->refusals_left == 0)
        return true;
    receiver->refusals_left--;
    return false;
}

static void *open_with(const char *assignments, struct error *error)
{
    struct settings *settings = settings_with(assignments);
    void *source = driver_named("sim", error)->open(settings, error);
    settings_free(settings);
    return source;
}

static void receive(struct receiver *receiver, const char *assignments, size_t scan_count)
{
    struct error error;
    const struct driver *driver = driver_named("sim", &error);
    void *source = open_with(assignments, &error);
    assert_non_null(source);
    uv_loop_t loop;
    uv_loop_init(&loop);
    receiver->start_ns = uv_hrtime();
    driver->start(source, &loop, (struct sink){receiver, on_begin, on_block, on_ready});
    while (receiver->data.block.scan_count < scan_count)
        uv_run(&loop, UV_RUN_ONCE);
    driver->close(source);
    uv_run(&loop, UV_RUN_DEFAULT);
    assert_int_equal(uv_loop_close(&loop), 0);
}

static void release(struct receiver *receiver)
{
    json_decref(receiver->suggested);
    block_buffer_free(&receiver->data);
}

static void pace_and_a_slow_receiver_leave_the_data_alone(void **state)
{
    (void)state;
    struct cycle expected = record_cycle(QUICK, 1000);
    const struct block *block = &expected.data.block;
    const char *const cases[] = {QUICK, QUICK "sim.speed=0.5 sim.block=0.3ms",
                                 QUICK "sim.speed=max", QUICK "sim.speed=max"};
    struct receiver receivers[] = {{1}, {0.5}, {INFINITY}, {INFINITY, .refusals = 3}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        receive(&receivers[i], cases[i], block->scan_count);
        assert_true(receivers[i].data.block.photon_count >= block->photon_count);
        assert_memory_equal(receivers[i].data.ramp_codes, block->ramp_codes,
                            block->scan_count * sizeof(int32_t));
        assert_memory_equal(receivers[i].data.photon_ticks, block->photon_ticks,
                            block->photon_count * sizeof(uint64_t));
        release(&receivers[i]);
    }
    block_buffer_free(&expected.data);
}

static void the_analysis_learns_the_geometry_but_not_the_temperature(void **state)
{
    (void)state;
#define LAB                                                                                        \
    "sim.speed=max sim.length=27mm sim.efficiency=0.6 sim.dead_time=50ns sim.dark_rate=1kHz "
    struct receiver cold = {INFINITY}, warm = {INFINITY};
    receive(&cold, LAB "sim.temperature=3K", 1);
    receive(&warm, LAB "sim.temperature=300K", 1);
    assert_true(json_equal(cold.suggested, warm.suggested));

    struct settings *settings = config_new();
    struct error error;
    assert_true(settings_suggest(settings, cold.suggested, &error));
    assert_near(settings_number(settings, "plasma.length"), 0.027, 1e-12);
    assert_near(settings_number(settings, "plasma.radius"), 1e-4, 1e-12);
    assert_near(settings_number(settings, "plasma.density"), 1e14, 1);
    assert_near(settings_number(settings, "detector.efficiency"), 0.6, 1e-12);
    assert_near(settings_number(settings, "detector.dead_time"), 50e-9, 1e-18);
    assert_near(settings_number(settings, "detector.dark_rate"), 1000, 1e-9);
    settings_free(settings);
    release(&cold);
    release(&warm);
}

static void impossible_settings_are_refused_by_name(void **state)
{
    (void)state;
    const char *const cases[][2] = {
        {"sim.radius=30mm", "sim.radius"},          {"sim.density=1e14/cm3", "3.14e+10 particles"},
        {"sim.density=1e3/cm3", "sim.density"},     {"sim.ramp_start=10mV", "must start above"},
        {"sim.tick_period=1ms", "sim.tick_period"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct error error;
        assert_null(open_with(cases[i][0], &error));
        assert_contains(error.message, cases[i][1]);
    }
}

static void a_source_can_be_closed_unstarted(void **state)
{
    (void)state;
    struct error error;
    void *source = open_with("", &error);
    assert_non_null(source);
    driver_named("sim", &error)->close(source);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(pace_and_a_slow_receiver_leave_the_data_alone),
        cmocka_unit_test(the_analysis_learns_the_geometry_but_not_the_temperature),
        cmocka_unit_test(impossible_settings_are_refused_by_name),
        cmocka_unit_test(a_source_can_be_closed_unstarted),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
