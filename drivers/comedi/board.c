#include "drivers/comedi/board.h"

#include <math.h>

#include "drivers/comedi/pins.h"
#include "proto/clock.h"

enum {
    START_ATTEMPTS = 10
};

static struct scan_needs list_needs(const struct daq_setup *setup, const struct counter *counter)
{
    struct scan_needs needs = {counter->starts_by_software ? TRIG_INT : TRIG_NOW, INFINITY};
    if (setup->trigger_pin != NOT_WIRED)
        needs.start_source = TRIG_EXT;
    /* A photon may be a lag before or after the scans just read, and one turn of the counter must
     * span both. The last third is for a daemon that is held up. */
    if (setup->mode == DETECTOR_TIMESTAMPS)
        needs.longest_lag_s = counter->max_count * counter->tick_period_s / 3;
    return needs;
}

static bool prepare(struct board *board, const struct daq_setup *setup, struct error *error)
{
    const int analog_subdevice = device_find_stream(board->analog_file, COMEDI_SUBD_AI);
    if (analog_subdevice < 0)
        return FAIL(error, "the board has no analog input that can stream, and the ramp needs one");
    if (!pins_check(board->analog_file, setup, error) ||
        (board->counter_file &&
         !counter_prepare(board->counter_file, setup, &board->counter, error)))
        return false;
    if (!analog_prepare(board->analog_file, setup, (unsigned)analog_subdevice,
                        list_needs(setup, &board->counter), &board->scan, error))
        return false;

    const struct channel *inputs = board->scan.inputs;
    const struct channel counts = {.delay_s = inputs[0].delay_s};
    board->acquisition = (struct acquisition){
        .mode = setup->mode,
        .scan_period_s = board->scan.period_s,
        .tick_period_s = board->counter.tick_period_s,
        .offset_uncertainty_s = board->counter.starts_by_software ? setup->start_uncertainty_s : 0,
        .ramp = inputs[0],
        .detector = setup->mode == DETECTOR_ANALOG ? inputs[1] : counts,
        .is_uncalibrated = board->scan.is_uncalibrated,
    };
    return true;
}

bool board_open(struct board *board, const struct daq_setup *setup, struct error *error)
{
    *board = (struct board){device_open(setup->device, error)};
    if (board->analog_file && (setup->mode == DETECTOR_ANALOG ||
                               (board->counter_file = device_open(setup->device, error)))) {
        if (prepare(board, setup, error))
            return true;
        error_prefix(error, "%s", setup->device);
    }
    board_close(board);
    return false;
}

void board_close(struct board *board)
{
    if (board->counter_file)
        comedi_close(board->counter_file);
    if (board->analog_file)
        comedi_close(board->analog_file);
    board->analog_file = board->counter_file = NULL;
}

static bool issue_commands(struct board *board, const struct daq_setup *setup, struct error *error)
{
    return pins_connect(board->analog_file, setup, error) &&
           (!board->counter_file ||
            counter_start(board->counter_file, setup, &board->counter, error)) &&
           (comedi_command(board->analog_file, &board->scan.command) >= 0 ||
            device_fail("start the analog input", error));
}

/* The counter leads by anything from nothing to the time that both calls take. */
static bool trigger_both(struct board *board, const struct daq_setup *setup, uint64_t *lead_ticks,
                         struct error *error)
{
    const double before_s = clock_steady_s();
    if (comedi_internal_trigger(board->counter_file, board->counter.command.subdev, 0) < 0 ||
        comedi_internal_trigger(board->analog_file, board->scan.command.subdev, 0) < 0)
        return device_fail("trigger the board", error);
    const double half_s = (clock_steady_s() - before_s) / 2;
    *lead_ticks = (uint64_t)llround(half_s / board->counter.tick_period_s);
    return half_s <= setup->start_uncertainty_s ||
           FAIL(error, "the clocks start up to %.0f us apart; raise comedi.start_uncertainty",
                2e6 * half_s);
}

bool board_start(struct board *board, const struct daq_setup *setup, uint64_t *lead_ticks,
                 struct error *error)
{
    *lead_ticks = 0;
    for (int attempt = 0; attempt < START_ATTEMPTS; attempt++) {
        if (issue_commands(board, setup, error) &&
            (!board->counter.starts_by_software || trigger_both(board, setup, lead_ticks, error)))
            return true;
        board_stop(board, setup);
    }
    return false;
}

void board_stop(struct board *board, const struct daq_setup *setup)
{
    comedi_cancel(board->analog_file, board->scan.command.subdev);
    if (board->counter_file)
        comedi_cancel(board->counter_file, board->counter.command.subdev);
    pins_release(board->analog_file, setup);
}

bool board_is_present(const struct board *board)
{
    return comedi_get_subdevice_flags(board->analog_file, board->scan.command.subdev) >= 0;
}
