/* The wiring, as the comedi.* settings describe it. docs/hardware.md explains each. */
#pragma once

#include <limits.h>

#include "proto/block.h"
#include "proto/settings.h"

enum {
    NOT_WIRED = -1,
    REFERENCE_AUTO = 4, /* The first that the board has. */
};

/* An analog trigger must go back this far from its level before it can fire again. */
#define TRIGGER_HYSTERESIS_V 0.2

struct input_setup {
    int channel;
    double range_V; /* NaN for the widest. */
    int reference;  /* One of comedi's AREF_ values, or REFERENCE_AUTO. */
};

enum calibration_source {
    CALIBRATION_AUTO,
    CALIBRATION_NOMINAL,
};

enum start_kind {
    START_AUTO,
    START_SHARED,
    START_SOFTWARE,
};

struct daq_setup {
    char device[PATH_MAX];
    char calibration_path[PATH_MAX]; /* Empty for comedi's default. */
    enum calibration_source calibration;
    enum detector_mode mode;
    double scan_period_s, buffer_bytes;
    double settling_s; /* NaN for what the period leaves. */
    struct input_setup ramp, detector, trigger;

    int counter_subdevice; /* NOT_WIRED for the first. */
    int pulse_pin, sample_clock_pin;
    bool pulses_fall;
    int clock; /* 0 is automatic; then 80 MHz, 20 MHz, 10 MHz and 100 kHz. */
    enum start_kind start;
    double start_uncertainty_s;

    int trigger_pin;
    bool trigger_falls;
    double trigger_level_V, capture_s;
};

extern const struct setting daq_settings[];

/* Fails if the settings are impossible together, on any board. */
bool daq_setup_read(const struct settings *settings, struct daq_setup *setup, struct error *error);

/* What the wiring implies for finding runs. The caller owns it. */
json_t *daq_setup_suggestions(const struct daq_setup *setup);
