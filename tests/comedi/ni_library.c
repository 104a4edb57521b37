/* The part of libcomedi that tpar uses, in front of the model in ni_board.h. Linked into test
 * programs in place of the real library, it refuses what the kernel's driver refuses. */
#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "proto/memory.h"
#include "tests/comedi/ni_board.h"
#include "tests/comedi/ni_commands.h"

enum {
    RANGES = 4,
    BUFFER_CEILING_BYTES = 20 << 20,
    LARGEST_BLOCK_BYTES = 4 << 20,
};

struct comedi_t_struct {
    int descriptor;
    unsigned read_subdevice;
};

/* Every thread's reads are looked up here, whatever they read. */
static comedi_t *files[8];
static pthread_mutex_t files_lock = PTHREAD_MUTEX_INITIALIZER;

static int last_error;

static int fail(int cause)
{
    errno = last_error = cause;
    return -1;
}

static bool is_m_series(void)
{
    return ni_board()->model->is_m_series;
}

static struct ni_stream *stream_of(unsigned subdevice)
{
    return subdevice == NI_ANALOG ? &ni_board()->analog : &ni_board()->counter;
}

static comedi_t *file_of(int descriptor)
{
    comedi_t *file = NULL;
    pthread_mutex_lock(&files_lock);
    for (size_t i = 0; i < COUNT_OF(files); i++)
        if (files[i] && files[i]->descriptor == descriptor)
            file = files[i];
    pthread_mutex_unlock(&files_lock);
    return file;
}

/* NULL stands for a free slot. */
static void replace_file(const comedi_t *old, comedi_t *new)
{
    pthread_mutex_lock(&files_lock);
    size_t slot = 0;
    while (files[slot] != old)
        slot++;
    files[slot] = new;
    pthread_mutex_unlock(&files_lock);
}

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name, bugprone-reserved-identifier)
// NOLINTBEGIN(misc-unused-parameters)
#pragma GCC diagnostic ignored "-Wunused-parameter"

ssize_t __real_read(int descriptor, void *bytes, size_t count);
ssize_t __wrap_read(int descriptor, void *bytes, size_t count);

ssize_t __wrap_read(int descriptor, void *bytes, size_t count)
{
    const comedi_t *file = file_of(descriptor);
    if (!file)
        return __real_read(descriptor, bytes, count);
    if (ni_is_unplugged())
        return fail(ENODEV);
    struct ni_stream *stream = stream_of(file->read_subdevice);
    return stream->owner == file ? ni_read(stream, bytes, count) : fail(EINVAL);
}

comedi_t *comedi_open(const char *path)
{
    if (strcmp(path, "/dev/comedi0") != 0 || ni_is_unplugged()) {
        fail(strcmp(path, "/dev/comedi1") == 0 ? EACCES : ENOENT);
        return NULL;
    }
    comedi_t *file = memory_new(1, sizeof(comedi_t));
    file->descriptor = timerfd_create(CLOCK_MONOTONIC, 0);
    replace_file(NULL, file);
    return file;
}

int comedi_close(comedi_t *file)
{
    struct ni_stream *const streams[] = {stream_of(NI_ANALOG), stream_of(NI_COUNTER)};
    for (size_t i = 0; i < COUNT_OF(streams); i++) {
        if (streams[i]->owner == file)
            ni_cancel(streams[i]);
        if (streams[i]->locker == file)
            streams[i]->locker = NULL;
    }
    replace_file(file, NULL);
    close(file->descriptor);
    free(file);
    return 0;
}

int comedi_errno(void)
{
    return last_error;
}
int comedi_fileno(comedi_t *file)
{
    return file->descriptor;
}
const char *comedi_get_driver_name(comedi_t *file)
{
    return ni_board()->model->driver;
}
const char *comedi_get_board_name(comedi_t *file)
{
    return ni_board()->model->name;
}
int comedi_get_n_subdevices(comedi_t *file)
{
    return NI_SUBDEVICES;
}
int comedi_get_read_subdevice(comedi_t *file)
{
    return (int)file->read_subdevice;
}

int comedi_set_read_subdevice(comedi_t *file, unsigned subdevice)
{
    file->read_subdevice = subdevice;
    return 0;
}

int comedi_get_subdevice_type(comedi_t *file, unsigned subdevice)
{
    static const int types[NI_SUBDEVICES] = {[NI_ANALOG] = COMEDI_SUBD_AI,
                                             [NI_TRIMMERS] = COMEDI_SUBD_CALIB,
                                             [NI_PFI] = COMEDI_SUBD_DIO,
                                             [NI_COUNTER] = COMEDI_SUBD_COUNTER};
    return subdevice < NI_SUBDEVICES ? types[subdevice] : fail(EINVAL);
}

lsampl_t comedi_get_maxdata(comedi_t *file, unsigned subdevice, unsigned channel)
{
    if (subdevice == NI_COUNTER)
        return is_m_series() ? UINT32_MAX : 0xffffff;
    return subdevice == NI_ANALOG ? ni_board()->model->max_code : 1;
}

int comedi_get_subdevice_flags(comedi_t *file, unsigned subdevice)
{
    if (ni_is_unplugged())
        return fail(ENODEV);
    const int width = comedi_get_maxdata(file, subdevice, 0) > 0xffff ? SDF_LSAMPL : 0;
    if (subdevice == NI_ANALOG)
        return SDF_CMD_READ | SDF_DIFF | width |
               (ni_board()->model->is_simultaneous ? 0 : SDF_GROUND | SDF_COMMON) |
               (is_m_series() ? SDF_SOFT_CALIBRATED : 0);
    return subdevice == NI_COUNTER ? SDF_CMD_READ | width : 0;
}

int comedi_get_n_channels(comedi_t *file, unsigned subdevice)
{
    return subdevice == NI_COUNTER ? 3 : 16;
}
int comedi_get_n_ranges(comedi_t *file, unsigned subdevice, unsigned channel)
{
    return RANGES;
}

comedi_range *comedi_get_range(comedi_t *file, unsigned subdevice, unsigned channel, unsigned index)
{
    static comedi_range ranges[RANGES] = {{-10, 10}, {-5, 5}, {-2.5, 2.5}, {-1.25, 1.25}};
    return &ranges[index];
}

static int converter(unsigned range, double gain, comedi_polynomial_t *polynomial)
{
    const double max_code = ni_board()->model->max_code;
    *polynomial = (comedi_polynomial_t){{0, gain * 20 / (1 << range) / max_code}, max_code / 2, 1};
    return 0;
}

int comedi_get_hardcal_converter(comedi_t *file, unsigned subdevice, unsigned channel,
                                 unsigned range, enum comedi_conversion_direction direction,
                                 comedi_polynomial_t *polynomial)
{
    return converter(range, 1, polynomial);
}

int comedi_get_softcal_converter(unsigned subdevice, unsigned channel, unsigned range,
                                 enum comedi_conversion_direction direction,
                                 const comedi_calibration_t *calibration,
                                 comedi_polynomial_t *polynomial)
{
    return converter(range, ni_board()->model->gain, polynomial);
}

char *comedi_get_default_calibration_path(comedi_t *file)
{
    return memory_copy_text("usual-calibration");
}

comedi_calibration_t *comedi_parse_calibration_file(const char *path)
{
    const bool is_own = strcmp(path, "usual-calibration") == 0 && access("uncalibrated", F_OK) != 0;
    if (!is_own && strcmp(path, "/another-board") != 0)
        return NULL;
    comedi_calibration_t *calibration = memory_new(1, sizeof *calibration);
    calibration->driver_name = (char *)ni_board()->model->driver;
    calibration->board_name = (char *)(is_own ? ni_board()->model->name : "pci-6220");
    return calibration;
}

int comedi_apply_parsed_calibration(comedi_t *file, unsigned subdevice, unsigned channel,
                                    unsigned range, unsigned reference,
                                    const comedi_calibration_t *calibration)
{
    if (is_m_series())
        return fail(EINVAL);
    ni_board()->trimmed_range = (int)range;
    return 0;
}

void comedi_cleanup_calibration(comedi_calibration_t *calibration)
{
    free(calibration);
}

int comedi_lock(comedi_t *file, unsigned subdevice)
{
    if (stream_of(subdevice)->locker || access("busy", F_OK) == 0)
        return fail(EBUSY);
    stream_of(subdevice)->locker = file;
    return 0;
}

int comedi_get_max_buffer_size(comedi_t *file, unsigned subdevice)
{
    return BUFFER_CEILING_BYTES;
}

int comedi_set_buffer_size(comedi_t *file, unsigned subdevice, unsigned bytes)
{
    if (bytes > BUFFER_CEILING_BYTES)
        return fail(EPERM);
    const char *largest = getenv("NI_LARGEST_BLOCK");
    const bool fits = bytes <= (largest ? strtoul(largest, NULL, 10) : LARGEST_BLOCK_BYTES);
    ni_board()->lacks_buffer[subdevice] = !fits;
    return fits ? (int)bytes : fail(ENOMEM);
}

int comedi_get_cmd_src_mask(comedi_t *file, unsigned subdevice, comedi_cmd *command)
{
    *command = ni_command_sources(subdevice);
    return 0;
}

int comedi_command_test(comedi_t *file, comedi_cmd *command)
{
    return ni_command_test(command);
}

int comedi_command(comedi_t *file, comedi_cmd *command)
{
    struct ni_stream *stream = stream_of(command->subdev);
    if (ni_is_unplugged())
        return fail(ENODEV);
    if (stream->owner || (stream->locker && stream->locker != file))
        return fail(EBUSY);
    if (comedi_command_test(file, command) != 0)
        return fail(EAGAIN);
    if (ni_board()->lacks_buffer[command->subdev])
        return fail(ENOMEM);
    if (command->subdev == NI_ANALOG && ni_board()->cannot_start)
        return fail(EIO);
    *stream = (struct ni_stream){file, stream->locker, *command, .signal = file->descriptor};
    memcpy(stream->channels, command->chanlist, command->chanlist_len * sizeof(unsigned));
    if (command->subdev == NI_COUNTER)
        stream->is_armed = command->start_src == TRIG_NOW;
    else if (command->start_src != TRIG_INT)
        ni_start_scan();
    return 0;
}

int comedi_internal_trigger(comedi_t *file, unsigned subdevice, unsigned number)
{
    struct ni_stream *stream = stream_of(subdevice);
    if (stream->owner != file || stream->command.start_src != TRIG_INT || stream->is_armed ||
        number != 0)
        return fail(EINVAL);
    stream->is_armed = true;
    if (subdevice == NI_ANALOG)
        ni_start_scan();
    return 0;
}

int comedi_cancel(comedi_t *file, unsigned subdevice)
{
    if (stream_of(subdevice)->owner && stream_of(subdevice)->owner != file)
        return fail(EBUSY);
    ni_cancel(stream_of(subdevice));
    return 0;
}

int comedi_poll(comedi_t *file, unsigned subdevice)
{
    if (subdevice != NI_ANALOG)
        return fail(EINVAL);
    ni_poll();
    return 0;
}

/* A subdevice that streams takes no instructions. */
static int configure(unsigned subdevice, bool is_valid, unsigned *place, unsigned value)
{
    if (subdevice != NI_COUNTER || !is_valid)
        return fail(EINVAL);
    if (ni_board()->counter.owner)
        return fail(EBUSY);
    *place = value;
    return 0;
}

int comedi_reset(comedi_t *file, unsigned subdevice)
{
    return configure(subdevice, true, &(unsigned){0}, 0);
}

int comedi_set_gate_source(comedi_t *file, unsigned subdevice, unsigned channel, unsigned index,
                           unsigned source)
{
    return configure(subdevice, index == 0 || is_m_series(),
                     index == 0 ? &ni_board()->setup.gate : &(unsigned){0}, source);
}

int comedi_set_counter_mode(comedi_t *file, unsigned subdevice, unsigned channel, unsigned mode)
{
    return configure(subdevice, true, &ni_board()->setup.mode, mode);
}

int comedi_set_clock_source(comedi_t *file, unsigned subdevice, unsigned channel, unsigned clock,
                            unsigned period_ns)
{
    return configure(subdevice, true, &ni_board()->setup.source, clock);
}

int comedi_data_write(comedi_t *file, unsigned subdevice, unsigned channel, unsigned range,
                      unsigned reference, lsampl_t value)
{
    return configure(subdevice, true, channel == 0 ? &ni_board()->setup.count : &(unsigned){0},
                     value);
}

int comedi_set_routing(comedi_t *file, unsigned subdevice, unsigned pin, unsigned source)
{
    if (subdevice != NI_PFI || (!is_m_series() && pin != 7))
        return fail(EINVAL);
    ni_board()->setup.has_sample_clock[pin] = source == NI_PFI_OUTPUT_AI_START_PULSE;
    return 0;
}

int comedi_dio_config(comedi_t *file, unsigned subdevice, unsigned pin, unsigned direction)
{
    if (subdevice != NI_PFI)
        return fail(EINVAL);
    ni_set_pin(pin, direction == COMEDI_OUTPUT);
    return 0;
}
// NOLINTEND(misc-unused-parameters)
// NOLINTEND(readability-inconsistent-declaration-parameter-name, bugprone-reserved-identifier)
