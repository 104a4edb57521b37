/* A comedi board behind the driver seam. It keeps acquiring: after a fault it starts again and
 * leaves a gap, and a board that has vanished is opened again when it returns. */
#include <math.h>
#include <stdlib.h>

#include "drivers/comedi/assembler.h"
#include "drivers/handles.h"
#include "proto/clock.h"
#include "proto/memory.h"

enum {
    PROBE_MS = 200
};

static const double SILENCE_s = 1.5;  /* Without a scan for this long, the board is restarted. */
static const double CALM_s = 3;       /* After this long without a fault, all is well again. */
static const double RESTART_s = 0.01; /* Starts are at least this far apart. */

static const struct fault {
    const char *name, *message;
} faults[] = {
    [ASSEMBLY_OVERRUN] =
        {"overrun",
         "The analog input overran, and data was lost. Raise comedi.buffer or comedi.scan_period."},
    [ASSEMBLY_GATE_ERROR] =
        {"gate_error",
         "The counter had a gate error or overran, and data was lost. Pulses came too close for "
         "it: lengthen the discriminator's dead time, or use counts mode."},
    [ASSEMBLY_TIME_BACKWARDS] = {"time_backwards",
                                 "The counter's times do not follow the ramp's. Check "
                                 "comedi.clock, comedi.start and the pins."},
    [ASSEMBLY_AMBIGUOUS] = {"counter_wrapped",
                            "The daemon was held up for a whole turn of the counter, so photons "
                            "could not be placed. Choose a slower comedi.clock."},
    [ASSEMBLY_READ_FAILED] = {"read_failed",
                              "The board stopped giving data; see the kernel's log."},
};

static const struct fault silence = {
    "no_data", "The board gives no data. Check its interrupt, and the kernel's log."};

/* Separate from the source, since it is made anew for each start. */
struct watch {
    uv_poll_t polls[2];
};

struct source {
    struct daq_setup setup;
    struct board board; /* Closed while it is away. */
    struct assembler assembler;
    struct watch *watch; /* NULL unless the board is streaming. */
    struct sink sink;
    uv_timer_t probe;

    /* On the steady clock. `troubled_s` is 0 while all is well. */
    double started_s, heard_s, troubled_s;
};

static json_t *check_settings(const struct settings *settings, struct error *error)
{
    struct daq_setup setup;
    return daq_setup_read(settings, &setup, error) ? daq_setup_suggestions(&setup) : NULL;
}

static void *open_source(const struct settings *settings, struct error *error)
{
    struct source *source = memory_new(1, sizeof *source);
    if (daq_setup_read(settings, &source->setup, error) &&
        board_open(&source->board, &source->setup, error))
        return source;
    free(source);
    return NULL;
}

static void report(struct source *source, const char *name, const char *message)
{
    source->troubled_s = clock_steady_s();
    source->sink.trouble(source->sink.context, name, message);
}

/* This also ends any open run. */
static void begin_stream(struct source *source)
{
    json_auto_t *suggested = daq_setup_suggestions(&source->setup);
    source->assembler.next_scan = 0;
    source->sink.begin(source->sink.context,
                       &(struct stream){source->board.acquisition, suggested});
}

/* A file without a command is always readable, so it must not stay in the loop. */
static void stop_streaming(struct source *source)
{
    struct watch *watch = source->watch;
    if (!watch)
        return;
    handles_close_and_free(
        watch, HANDLES(&watch->polls[0], source->board.counter_file ? &watch->polls[1] : NULL));
    source->watch = NULL;
    board_stop(&source->board, &source->setup);
    assembler_free(&source->assembler);
}

static void lose_board(struct source *source, const char *message)
{
    stop_streaming(source);
    board_close(&source->board);
    report(source, "device_lost", message);
    begin_stream(source);
}

/* Scan numbers skip the time that was lost, as well as the computer's clock can tell it. */
static uint64_t resuming_scan(const struct source *source, double now_s)
{
    const struct assembler *last = &source->assembler;
    if (last->next_scan == 0)
        return 0;
    const double scans = (now_s - source->started_s) / source->board.scan.period_s;
    return (uint64_t)fmax((double)last->first_scan + scans, (double)last->next_scan + 1);
}

static void on_readable(uv_poll_t *poll, int status, int events);

static void start_streaming(struct source *source)
{
    struct error error;
    uint64_t lead_ticks;
    if (!board_start(&source->board, &source->setup, &lead_ticks, &error)) {
        error_prefix(&error, "%s", source->setup.device);
        lose_board(source, error.message);
        return;
    }
    const double now_s = clock_steady_s();
    assembler_begin(&source->assembler, &source->board, &source->setup, source->sink,
                    resuming_scan(source, now_s), lead_ticks);
    source->started_s = source->heard_s = now_s;

    source->watch = memory_new(1, sizeof *source->watch);
    comedi_t *const files[] = {source->board.analog_file, source->board.counter_file};
    for (size_t i = 0; i < COUNT_OF(files) && files[i]; i++) {
        uv_poll_t *poll = &source->watch->polls[i];
        uv_poll_init(source->probe.loop, poll, comedi_fileno(files[i]));
        poll->data = source;
        uv_poll_start(poll, UV_READABLE, on_readable);
    }
}

static void on_probe(uv_timer_t *probe);

/* `fault` is NULL at the end of a capture. */
static void restart(struct source *source, const struct fault *fault)
{
    stop_streaming(source);
    if (fault)
        report(source, fault->name, fault->message);
    if (source->setup.trigger_pin != NOT_WIRED)
        begin_stream(source);
    const bool is_too_soon = clock_steady_s() < source->started_s + RESTART_s;
    uv_timer_start(&source->probe, on_probe, is_too_soon ? (uint64_t)(1e3 * RESTART_s) : 0,
                   PROBE_MS);
}

static void assemble(struct source *source)
{
    const uint64_t before = source->assembler.next_scan;
    const enum assembly verdict = assembler_run(&source->assembler);
    if (source->assembler.next_scan != before)
        source->heard_s = clock_steady_s();
    if (verdict != ASSEMBLY_GOES_ON)
        restart(source, verdict == ASSEMBLY_COMPLETE ? NULL : &faults[verdict]);
}

static void on_readable(uv_poll_t *poll, int status, int events)
{
    (void)status, (void)events;
    assemble(poll->data);
}

static void check_stream(struct source *source)
{
    const struct assembler *assembler = &source->assembler;
    const bool awaits_trigger =
        source->setup.trigger_pin != NOT_WIRED && assembler->next_scan == assembler->first_scan;
    /* With a counter this would bring scans without bringing their photons. */
    if (!source->board.counter_file)
        comedi_poll(source->board.analog_file, source->board.scan.command.subdev);
    assemble(source);
    const double now_s = clock_steady_s();
    if (source->watch && !awaits_trigger && now_s > source->heard_s + SILENCE_s) {
        restart(source, &silence);
    } else if (source->troubled_s > 0 && now_s > source->troubled_s + CALM_s) {
        source->troubled_s = 0;
        source->sink.trouble(source->sink.context, NULL, NULL);
    }
}

static void reopen(struct source *source)
{
    struct error error;
    struct board *board = &source->board;
    if (!board_open(board, &source->setup, &error)) {
        report(source, "device_lost", error.message);
        return;
    }
    source->sink.trouble(source->sink.context, NULL, NULL);
    begin_stream(source);
    start_streaming(source);
}

static void on_probe(uv_timer_t *probe)
{
    struct source *source = probe->data;
    if (!source->board.analog_file)
        reopen(source);
    else if (!board_is_present(&source->board))
        lose_board(source, "The board has vanished. It is opened again as soon as it returns.");
    else if (source->watch)
        check_stream(source);
    else
        start_streaming(source);
}

static void start_source(void *opaque, uv_loop_t *loop, struct sink sink)
{
    struct source *source = opaque;
    source->sink = sink;
    uv_timer_init(loop, &source->probe);
    source->probe.data = source;
    uv_timer_start(&source->probe, on_probe, 0, PROBE_MS);
    begin_stream(source);
}

static void close_source(void *opaque)
{
    struct source *source = opaque;
    if (source->watch)
        assembler_run(&source->assembler);
    stop_streaming(source);
    board_close(&source->board);
    if (source->probe.data)
        handles_close_and_free(source, HANDLES(&source->probe));
    else
        free(source);
}

const struct driver comedi_daq_driver = {
    .name = "comedi",
    .settings = daq_settings,
    .timing = SOURCE_LIVE,
    .check = check_settings,
    .open = open_source,
    .start = start_source,
    .close = close_source,
};
