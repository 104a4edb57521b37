#include "drivers/comedi/survey.h"

#include <math.h>

#include "drivers/comedi/device.h"
#include "drivers/comedi/traits.h"
#include "proto/memory.h"
#include "proto/text.h"

static const char *const type_names[] = {
    [COMEDI_SUBD_AI] = "analog input",   [COMEDI_SUBD_AO] = "analog output",
    [COMEDI_SUBD_DI] = "digital input",  [COMEDI_SUBD_DO] = "digital output",
    [COMEDI_SUBD_DIO] = "digital I/O",   [COMEDI_SUBD_COUNTER] = "counter",
    [COMEDI_SUBD_TIMER] = "timer",       [COMEDI_SUBD_MEMORY] = "memory",
    [COMEDI_SUBD_CALIB] = "calibration",
};

static json_t *list_ranges(comedi_t *device, unsigned subdevice)
{
    json_t *ranges = json_array();
    for (int i = 0; i < comedi_get_n_ranges(device, subdevice, 0); i++) {
        const comedi_range *range = comedi_get_range(device, subdevice, 0, i);
        if (range && range->unit == UNIT_volt)
            json_array_append_new(ranges, json_pack("[ff]", range->min, range->max));
    }
    return ranges;
}

static json_t *describe_subdevice(comedi_t *device, unsigned subdevice, size_t type)
{
    const int flags = comedi_get_subdevice_flags(device, subdevice);
    const bool is_analog = type == COMEDI_SUBD_AI || type == COMEDI_SUBD_AO;
    return json_pack("{si ss si si sb sb sb s[s*s*s*s*] so}", "subdevice", subdevice, "type",
                     type < COUNT_OF(type_names) ? type_names[type] : "other", "channels",
                     comedi_get_n_channels(device, subdevice), "bits",
                     (int)ceil(log2(comedi_get_maxdata(device, subdevice, 0) + 1.0)), "streams",
                     flags & SDF_CMD_READ, "busy", flags & (SDF_BUSY | SDF_LOCKED),
                     "soft_calibrated", flags & SDF_SOFT_CALIBRATED, "references",
                     flags & SDF_GROUND ? "ground" : NULL, flags & SDF_COMMON ? "common" : NULL,
                     flags & SDF_DIFF ? "differential" : NULL, flags & SDF_OTHER ? "other" : NULL,
                     "ranges_V", is_analog ? list_ranges(device, subdevice) : json_array());
}

static const char *best_mode(comedi_t *device)
{
    if (device_find_stream(device, COMEDI_SUBD_AI) < 0)
        return NULL;
    return traits_of(device).is_ni_mio && device_find_stream(device, COMEDI_SUBD_COUNTER) >= 0
               ? "timestamps"
               : "analog";
}

json_t *survey_board(const char *path, struct error *error)
{
    comedi_t *device = device_open(path, error);
    if (!device)
        return NULL;
    json_t *subdevices = json_array();
    for (int subdevice = 0; subdevice < comedi_get_n_subdevices(device); subdevice++) {
        const int type = comedi_get_subdevice_type(device, subdevice);
        if (type > COMEDI_SUBD_UNUSED)
            json_array_append_new(subdevices, describe_subdevice(device, subdevice, type));
    }
    json_t *board = json_pack("{so so so ss? so}", "device", text_to_json(path), "board",
                              text_to_json(comedi_get_board_name(device)), "driver",
                              text_to_json(comedi_get_driver_name(device)), "mode",
                              best_mode(device), "subdevices", subdevices);
    comedi_close(device);
    return board;
}
