/* What a user's file holds about one run, in SI units. */
#pragma once

#include <jansson.h>

#include "drivers/file/arrays.h"
#include "drivers/file/roles.h"
#include "drivers/file/series.h"

/* What the user says about the files. A number is NaN and a pointer NULL where nothing is said. */
struct shot_request {
    const char *columns[ROLE_COUNT]; /* By name or number. */
    const char *ramp_time_column;
    double channel;

    /* For columns that state no unit. */
    double time_unit_s, ramp_time_unit_s, voltage_unit_V, detector_unit_V;
    bool detector_is_counts, voltage_unit_is_energy;
    double sample_period_s;

    /* A ramp from outside the file: a table, or end points. */
    const struct table *ramp_table;
    double ramp_from_V, ramp_to_V, ramp_duration_s;
    bool ramp_is_guessed; /* It is lacking, and the end points only stand in for it. */
    double ramp_start_s;  /* The file's time at the ramp's time zero. */
    enum ramp_meaning ramp_meaning;
    bool has_program; /* A programmed barrier serves a file that has no ramp. */
};

enum shot_kind {
    SHOT_ESCAPES,
    SHOT_BINS,
    SHOT_PHOTONS,
    SHOT_COUNT_TRACE,
    SHOT_ANALOG_TRACE,
};

/* The names of the kinds, in order. */
extern const char *const shot_kind_names[];

enum {
    /* A ramp table with fewer rows lists corners, to be joined by straight lines. */
    SHOT_SAMPLED_RAMP_ROWS = 32,
    SHOT_MAX_CHANNEL = 255,
};

struct shot {
    enum shot_kind kind;

    /* Escapes, in the order of the file; or bins by their centres, rising. */
    double *voltage_V, *counts;
    size_t count;

    /* Photons and traces, in time order and on one clock. A trace's samples are evenly spaced. */
    struct series detector, ramp;
    struct extremes rails_V; /* Where an analog trace is known to be clipped; each may be NaN. */
    bool has_own_ramp;       /* It was sampled with the detector, as a column of the trace. */
    bool is_programmed;      /* Then `ramp` is empty. */
    double program_start_s;

    enum ramp_meaning ramp_meaning;
    bool unit_assumed;
    struct lacks lacks;  /* Unless there are none, the rest is guesswork and must not be fitted. */
    struct table *table; /* What it took over, kept only for the arrays it uses; or NULL. */
    json_t *notes;
    json_t *sources; /* {ROLE: {"file", "column", "unit_SI"}} for each column that was used. */
};

/* A request that says nothing. */
struct shot_request shot_request_empty(void);

/* Whether the ramp comes from outside the file. */
bool request_has_ramp(const struct shot_request *request);

/* What the voltages in a column are, unless --ramp-is says; see column_ramp_meaning. */
enum ramp_meaning request_ramp_meaning(const struct shot_request *request,
                                       const struct column *column, enum ramp_meaning otherwise);

void shot_free(struct shot *shot);

/* Whether it holds photons or a trace, and not a list or bins. */
bool shot_has_times(const struct shot *shot);
