/* A model of an NI E or M series board with the simulated trap wired to it, as the kernel's
 * ni_pcimio describes such boards. ni_library.c puts libcomedi's functions in front of it.
 *
 * The wiring: ramp on AI 0, detector on AI 1, trigger on AI 2 and PFI 3, pulses on PFI 8. The
 * environment chooses the rest:
 *
 *     NI_BOARD  pci-6251 (the default), pci-6289 (18 bits) or pci-mio-16e-1 (24-bit counters)
 *     NI_SIM    sim.* assignments, with spaces between
 *     NI_FAULT  "overrun", "gate", "stall" or "backwards", and the simulated second at which it
 * comes
 *
 * While a file named "unplugged" exists in the working folder, the board is gone. Simulated time
 * moves on by one DMA page of the scan each millisecond, if the last has been read. */
#pragma once

#include <comedilib.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    NI_ANALOG = 0,
    NI_PFI = 7,
    NI_COUNTER = 11,
    NI_SUBDEVICES = 12,
};

struct ni_model {
    const char *name;
    bool is_m_series;
    unsigned max_code, fastest_ns;
    double gain; /* True volts over nominal ones. Only the calibration file knows it. */
};

struct ni_stream {
    const void *owner, *locker;
    comedi_cmd command;
    unsigned channels[4];
    int signal; /* The owner's descriptor. */
    bool is_armed, has_failed;
    uint8_t *bytes;
    size_t read, published, written, capacity;
};

struct ni_counter_setup {
    unsigned gate, source, mode;
    uint32_t count;
    bool has_sample_clock[16], is_output[16];
};

struct ni_board {
    const struct ni_model *model;
    struct ni_stream analog, counter;
    struct ni_counter_setup setup;
};

struct ni_board *ni_board(void);
bool ni_is_unplugged(void);

/* Starts the scan, and a counter that waits for that. */
void ni_start_scan(void);
void ni_cancel(struct ni_stream *stream);

/* As read(2) on the stream's file. */
long ni_read(struct ni_stream *stream, void *bytes, size_t count);
