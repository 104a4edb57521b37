/* tpar wiring: what the inputs see, for checking cables and choosing a threshold. */
#include <math.h>
#include <signal.h>

#include "daemon/analysis/block_queue.h"
#include "daemon/analysis/report.h"
#include "daemon/sim_solver.h"
#include "drivers/driver.h"
#include "proto/text.h"
#include "tools/cli/client/session.h"
#include "tools/cli/hardware/pulses.h"

enum {
    TICK_MS = 100,
    BAR_COLUMNS = 40,
};

static const double REPORT_s = 0.5;

/* Since the last report. */
struct tally {
    double scans, counts, triggers, railed;
    double low_V, high_V, sum_V, step_squares_V2;
};

struct check {
    const struct arguments *arguments;
    const struct driver *driver;
    void *source;
    uv_timer_t tick;
    struct acquisition acquisition;
    double left_s; /* Of data. */
    double last_V;
    struct tally tally;
    struct pulses rising, falling;
    uint64_t reported_pulses;
    enum exit_code code;
};

/* The terminal or pipe has gone. To die of that would leave the board driving its pin. */
static void on_abandoned(int number)
{
    (void)number;
    session_stop();
}

static const struct pulses *commoner_pulses(const struct check *check)
{
    return check->falling.total > check->rising.total ? &check->falling : &check->rising;
}

static void report_levels(struct check *check)
{
    const struct tally tally = check->tally;
    const double span_s = tally.scans * check->acquisition.scan_period_s;
    const uint64_t pulses = commoner_pulses(check)->total;
    const double rate_per_s = (tally.counts + (double)(pulses - check->reported_pulses)) / span_s;
    const double mean_V = tally.sum_V / tally.scans,
                 noise_V = sqrt(tally.step_squares_V2 / tally.scans / 2);
    check->reported_pulses = pulses;
    check->tally = (struct tally){0};
    if (arguments_value(check->arguments, "json")) {
        json_auto_t *json =
            json_pack("{sf s[ff] sf sf si sb}", "ramp_V", mean_V, "ramp_range_V", tally.low_V,
                      tally.high_V, "ramp_noise_V", noise_V, "pulse_rate_per_s", rate_per_s,
                      "triggers", (int)tally.triggers, "railed", tally.railed > 0);
        print_json_line(json);
        return;
    }
    printf("ramp %8.4f V (%.4f to %.4f, noise %.2f mV)  pulses %10.0f /s%s%s\n", mean_V,
           tally.low_V, tally.high_V, 1e3 * noise_V, rate_per_s,
           tally.triggers > 0 ? "  TRIGGER" : "", tally.railed > 0 ? "  RAILED" : "");
    fflush(stdout);
}

static void report_heights(const struct check *check)
{
    const struct pulses *pulses = commoner_pulses(check);
    const char *polarity = pulses == &check->rising ? "positive" : "negative";
    const bool as_json = arguments_value(check->arguments, "json");
    json_t *heights = json_array();
    for (size_t i = 0; i < PULSE_CLASSES; i++) {
        const double count = (double)pulses->counts[i];
        if (count > 0)
            json_array_append_new(
                heights, json_pack("[fff]", pulses_class_V(i), pulses_class_V(i + 1), count));
        if (count > 0 && !as_json)
            printf("%8.1f to %8.1f mV %10.0f %.*s\n", 1e3 * pulses_class_V(i),
                   1e3 * pulses_class_V(i + 1), count,
                   (int)ceil(BAR_COLUMNS * count / (double)pulses->total),
                   "########################################");
    }
    json_auto_t *json =
        json_pack("{so sf ss so?}", "heights_V", heights, "detector_noise_V", pulses->noise_V,
                  "polarity", polarity, "threshold_V", json_real(pulses_threshold_V(pulses)));
    if (as_json)
        print_json_line(json);
    else if (pulses->total > 0)
        printf("Noise is %.2g mV. Try detector.polarity = %s and detector.threshold = %.3gmV.\n",
               1e3 * pulses->noise_V, polarity, 1e3 * pulses_threshold_V(pulses));
    else
        printf("Noise is %.2g mV, and no pulse stood out from it.\n", 1e3 * pulses->noise_V);
}

static void on_begin(void *context, const struct stream *stream)
{
    struct check *check = context;
    if (stream->acquisition.is_uncalibrated && !check->acquisition.is_uncalibrated)
        text_report(check->arguments->command->name, report_advice("board_uncalibrated"));
    check->acquisition = stream->acquisition;
    check->rising.volts_per_code = stream->acquisition.detector.polynomial_V[1];
    check->falling.volts_per_code = -check->rising.volts_per_code;
}

static void on_block(void *context, const struct block *block)
{
    struct check *check = context;
    const struct acquisition *acquisition = &check->acquisition;
    struct tally *tally = &check->tally;
    const bool is_analog = acquisition->mode == DETECTOR_ANALOG;
    for (size_t i = 0; i < block->scan_count; i++) {
        const double ramp_V = channel_volts(&acquisition->ramp, block->ramp_codes[i]);
        if (tally->scans++ == 0)
            tally->low_V = tally->high_V = check->last_V = ramp_V;
        tally->low_V = fmin(tally->low_V, ramp_V);
        tally->high_V = fmax(tally->high_V, ramp_V);
        tally->sum_V += ramp_V;
        tally->step_squares_V2 += pow(ramp_V - check->last_V, 2);
        check->last_V = ramp_V;
        tally->railed +=
            channel_is_railed(&acquisition->ramp, block->ramp_codes[i]) ||
            (is_analog && channel_is_railed(&acquisition->detector, block->detector_codes[i]));
    }
    if (is_analog) {
        pulses_add(&check->rising, block->detector_codes, block->scan_count);
        pulses_add(&check->falling, block->detector_codes, block->scan_count);
    }
    tally->counts += (double)block_count_photons(block, acquisition->mode);
    tally->triggers += block->triggered;
    check->left_s -= block->scan_count * acquisition->scan_period_s;
    if (tally->scans * acquisition->scan_period_s >= REPORT_s)
        report_levels(check);
}

static bool on_ready(void *context)
{
    const struct check *check = context;
    return check->left_s > 0;
}

static void on_trouble(void *context, const char *name, const char *message)
{
    const struct check *check = context;
    if (name)
        text_report(check->arguments->command->name, message);
}

static void on_end(void *context, const struct error *failure)
{
    struct check *check = context;
    check->left_s = 0;
    if (failure)
        check->code = arguments_fail(check->arguments, EXIT_FAILED, failure);
}

static void on_tick(uv_timer_t *tick)
{
    struct check *check = tick->data;
    if (check->left_s > 0 && !session_should_stop())
        return;
    check->driver->close(check->source);
    uv_close((uv_handle_t *)tick, NULL);
}

static void observe(struct check *check)
{
    uv_loop_t loop;
    uv_loop_init(&loop);
    uv_timer_init(&loop, &check->tick);
    check->tick.data = check;
    uv_timer_start(&check->tick, on_tick, TICK_MS, TICK_MS);
    session_catch_signals();
    const struct sigaction abandoned = {.sa_handler = on_abandoned};
    sigaction(SIGHUP, &abandoned, NULL);
    sigaction(SIGPIPE, &abandoned, NULL);
    check->driver->start(check->source, &loop,
                         (struct sink){check, on_begin, on_block, on_ready, on_trouble, on_end});
    uv_run(&loop, UV_RUN_DEFAULT);
    uv_loop_close(&loop);
    if (check->tally.scans > 0)
        report_levels(check);
    if (check->acquisition.mode == DETECTOR_ANALOG)
        report_heights(check);
}

static enum exit_code run(const struct arguments *arguments)
{
    struct error error;
    const struct settings *settings = arguments->settings;
    const char *name = settings_is_chosen(settings, "daemon.driver")
                           ? settings_text(settings, "daemon.driver")
                           : "comedi";
    struct check check = {arguments, driver_named(name, &error), .left_s = INFINITY};
    json_auto_t *suggested = check.driver ? check.driver->check(settings, &error) : NULL;
    if (!suggested ||
        !arguments_number(arguments, "duration", DIMENSION_TIME, 1e-3, 1e9, &check.left_s, &error))
        return arguments_fail(arguments, EXIT_USAGE, &error);
    check.source = driver_open(check.driver, settings, sim_solve, &error);
    if (!check.source)
        return arguments_fail(arguments, EXIT_FAILED, &error);
    observe(&check);
    return check.code;
}

const struct command wiring_command = {
    .name = "tpar wiring",
    .summary = "Show the live ramp voltage, pulse rate and pulse heights.",
    .details =
        "It runs until Ctrl-C. For an analog detector it ends with the heights of the pulses\n"
        "and a threshold to try. Stop tpard first: a board has one user at a time.",
    .example = "tpar wiring --config trap.ini --duration 10s",
    .flags =
        (const struct flag[]){
            {"driver", "NAME", "where the data comes from (comedi)", "daemon.driver"},
            {"duration", "T", "stop after this much data"},
            {"json", NULL, "print one JSON object a line"},
            {NULL},
        },
    .takes_settings = true,
    .run = run,
};
