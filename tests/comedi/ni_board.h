/* A model of an NI E or M series board with the simulated trap wired to it, as the kernel's
 * ni_pcimio describes such boards. ni_library.c puts libcomedi's functions in front of it.
 *
 * The wiring: ramp on AI 0, detector on AI 1, trigger on AI 2 and PFI 3, pulses on PFI 8. The
 * environment chooses the rest:
 *
 *     NI_BOARD          a model in ni_board.c; the first is the default
 *     NI_SIM            sim.* assignments, with spaces between
 *     NI_FAULT          "overrun", "gate", "stall" or "backwards", and its simulated second;
 *                       "delays", and the most seconds that pass between reads; or "start", for
 *                       a scan that cannot be started
 *     NI_LARGEST_BLOCK  the bytes of the largest buffer that the kernel finds, if not 4 MiB
 *
 * Files in the working folder hold what outlives a program. While "unplugged" exists the board is
 * gone, while "busy" does another program has it, while "uncalibrated" does comedi's usual
 * calibration file is missing, and while "output7" does PFI 7 is an output.
 *
 * Each millisecond, if all has been read, simulated time moves on by a random part of two DMA pages
 * of the scan, or of 50 ms if each scan has its interrupt.
 *
 * Data is handed over as late as the kernel's source allows. Scans wait for half the FIFO and then
 * for a whole page. Any interrupt brings the counter's samples, but after the scans. */
#pragma once

#include <comedilib.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    NI_ANALOG = 0,
    NI_TRIMMERS = 5,
    NI_PFI = 7,
    NI_COUNTER = 11,
    NI_SUBDEVICES = 12,
};

enum ni_pacer {
    PACED_TWICE = 1,     /* A timer for the scans, and one for their samples. */
    PACED_BY_SCAN = 2,   /* A timer for the scans, whose samples come at once. */
    PACED_BY_SAMPLE = 4, /* A timer for the samples, whose scans follow each other. */
};

struct ni_model {
    const char *name, *driver;
    unsigned pacers, timer_ns, fastest_ns, max_code, fifo_samples;
    bool is_m_series, is_simultaneous;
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
    size_t arriving;        /* The counter's bytes that the running interrupt will publish. */
    size_t samples_in_fifo; /* The last of the scan's that were written. */
};

struct ni_counter_setup {
    unsigned gate, source, mode;
    uint32_t count;
    bool has_sample_clock[16];
};

struct ni_board {
    const struct ni_model *model;
    struct ni_stream analog, counter;
    struct ni_counter_setup setup;
    bool lacks_buffer[NI_SUBDEVICES], cannot_start;
    int trimmed_range; /* The one whose gain is right, or -1. */
};

struct ni_board *ni_board(void);
bool ni_is_unplugged(void);
void ni_set_pin(unsigned pin, bool is_output);

/* Starts the scan, and a counter that waits for that. */
void ni_start_scan(void);
void ni_cancel(struct ni_stream *stream);

/* As read(2) on the stream's file. */
long ni_read(struct ni_stream *stream, void *bytes, size_t count);

/* Hands over the scans that have left the FIFO. */
void ni_poll(void);
