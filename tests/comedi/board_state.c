/* Prints, as JSON, what the kernel says of the NI board at /dev/comedi0. With the argument "spoil",
 * it first does what a careless program would: it leaves no buffers, and PFI 3 and 8 as outputs. */
#include <comedilib.h>
#include <jansson.h>
#include <string.h>

#include "tests/comedi/ni_board.h"

enum {
    IMPOSSIBLE_BUFFER_BYTES = 16 << 20
};

static void spoil(comedi_t *device)
{
    comedi_set_buffer_size(device, NI_ANALOG, IMPOSSIBLE_BUFFER_BYTES);
    comedi_set_buffer_size(device, NI_COUNTER, IMPOSSIBLE_BUFFER_BYTES);
    comedi_dio_config(device, NI_PFI, 3, COMEDI_OUTPUT);
    comedi_dio_config(device, NI_PFI, 8, COMEDI_OUTPUT);
}

static json_t *list_outputs(comedi_t *device)
{
    json_t *pins = json_array();
    for (int pin = 0; pin < comedi_get_n_channels(device, NI_PFI); pin++) {
        unsigned direction;
        if (comedi_dio_get_config(device, NI_PFI, pin, &direction) < 0 ||
            direction == COMEDI_OUTPUT)
            json_array_append_new(pins, json_integer(pin));
    }
    return pins;
}

static json_t *first_trimmer(comedi_t *device)
{
    lsampl_t value;
    return comedi_data_read(device, NI_TRIMMERS, 0, 0, 0, &value) < 0 ? json_null()
                                                                      : json_integer(value);
}

int main(int count, char **arguments)
{
    comedi_t *device = comedi_open("/dev/comedi0");
    if (!device) {
        comedi_perror("/dev/comedi0");
        return 1;
    }
    if (count > 1 && strcmp(arguments[1], "spoil") == 0)
        spoil(device);
    json_auto_t *state = json_pack(
        "{ss sb sb s[ii] so so}", "board", comedi_get_board_name(device), "scans",
        comedi_get_subdevice_flags(device, NI_ANALOG) & SDF_RUNNING, "counts",
        comedi_get_subdevice_flags(device, NI_COUNTER) & SDF_RUNNING, "buffer_bytes",
        comedi_get_buffer_size(device, NI_ANALOG), comedi_get_buffer_size(device, NI_COUNTER),
        "outputs", list_outputs(device), "trimmer", first_trimmer(device));
    json_dumpf(state, stdout, JSON_COMPACT);
    putchar('\n');
    return comedi_close(device) < 0;
}
