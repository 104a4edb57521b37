#include "tests/comedi/ni_commands.h"

#include "tests/comedi/ni_board.h"

comedi_cmd ni_command_sources(unsigned subdevice)
{
    const struct ni_model *model = ni_board()->model;
    if (subdevice == NI_ANALOG)
        return (comedi_cmd){
            .start_src = TRIG_NOW | TRIG_INT | TRIG_EXT,
            .scan_begin_src = (model->pacers & (PACED_TWICE | PACED_BY_SCAN) ? TRIG_TIMER : 0) |
                              (model->pacers & PACED_BY_SAMPLE ? TRIG_FOLLOW : 0),
            .convert_src = (model->pacers & (PACED_TWICE | PACED_BY_SAMPLE) ? TRIG_TIMER : 0) |
                           (model->pacers & PACED_BY_SCAN ? TRIG_NOW : 0),
            .scan_end_src = TRIG_COUNT,
            .stop_src = TRIG_COUNT | TRIG_NONE};
    return (comedi_cmd){.start_src =
                            TRIG_NOW | TRIG_INT | TRIG_OTHER | (model->is_m_series ? TRIG_EXT : 0),
                        .scan_begin_src = TRIG_FOLLOW | TRIG_EXT | TRIG_OTHER,
                        .convert_src = TRIG_NOW | TRIG_EXT | TRIG_OTHER,
                        .scan_end_src = TRIG_COUNT,
                        .stop_src = TRIG_NONE};
}

/* True if that changed it. */
static bool force(unsigned *argument, unsigned value)
{
    const bool differs = *argument != value;
    *argument = value;
    return differs;
}

static bool raise_to(unsigned *argument, unsigned least)
{
    return *argument < least && force(argument, least);
}

static bool round_to_timer(unsigned *argument)
{
    const unsigned timer_ns = ni_board()->model->timer_ns;
    return force(argument, (*argument + timer_ns / 2) / timer_ns * timer_ns);
}

static int test_scan(comedi_cmd *command, int changes)
{
    const struct ni_model *model = ni_board()->model;
    const bool times_scans = command->scan_begin_src == TRIG_TIMER,
               times_samples = command->convert_src == TRIG_TIMER;
    const unsigned pacer = !times_samples ? PACED_BY_SCAN
                           : times_scans  ? PACED_TWICE
                                          : PACED_BY_SAMPLE;
    if (!(model->pacers & pacer) || !(times_scans || times_samples))
        return 2;

    const unsigned turns = model->is_simultaneous ? 1 : command->chanlist_len;
    changes += times_scans ? raise_to(&command->scan_begin_arg, turns * model->fastest_ns)
                           : force(&command->scan_begin_arg, 0);
    changes += times_samples && !model->is_simultaneous
                   ? raise_to(&command->convert_arg, model->fastest_ns)
                   : force(&command->convert_arg, 0);
    if (changes)
        return 3;
    changes = round_to_timer(&command->scan_begin_arg) + round_to_timer(&command->convert_arg);
    changes += times_scans && raise_to(&command->scan_begin_arg, turns * command->convert_arg);
    return changes ? 4 : 0;
}

int ni_command_test(comedi_cmd *command)
{
    const comedi_cmd allowed = ni_command_sources(command->subdev);
    if (!(command->start_src & allowed.start_src) ||
        !(command->scan_begin_src & allowed.scan_begin_src) ||
        !(command->convert_src & allowed.convert_src) ||
        !(command->scan_end_src & allowed.scan_end_src) || !(command->stop_src & allowed.stop_src))
        return 1;
    int changes = force(&command->scan_end_arg, command->chanlist_len) +
                  force(&command->stop_arg, 0) +
                  (command->start_src != TRIG_EXT && force(&command->start_arg, 0));
    if (command->subdev == NI_ANALOG)
        return test_scan(command, changes);
    if (command->convert_src != TRIG_NOW && command->scan_begin_src != TRIG_FOLLOW)
        return 2;
    changes += force(&command->scan_begin_arg, 0) + force(&command->convert_arg, 0);
    return changes ? 3 : 0;
}
