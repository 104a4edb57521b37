/* What a calibration keeps of each shot. */
#pragma once

#include "daemon/analysis/analysis.h"
#include "daemon/fit/model.h"
#include "tools/cli/calibrate/least_squares.h"
#include "tools/cli/calibrate/spectrum.h"

enum readout {
    READOUT_TIMES, /* Of single counts; also a list. */
    READOUT_PULSES,
    READOUT_COUNTS, /* In scans or bins. */
    READOUT_CHARGE,
    READOUT_SUM,
};

extern const char *const readout_names[];

enum {
    MOST_SHOT_BINS = 160,
    MOST_STRETCHES = 16,
};

struct shot_bin {
    struct instant from, to;
    double high_V, low_V;
    double counts; /* For charge, without the baseline. */

    /* From the latest fit of the curve. */
    double restored; /* The counts, with those that the gaps show the dead time to have hidden. */
    double plasma, dark; /* Expected without a dead time. */
    double fitted;       /* Expected as recorded. */
};

struct warm_shot {
    char *name;
    enum readout readout;
    bool has_times;
    bool has_clock; /* Those, or a stated speed. Otherwise times are volts, and the speed is 1. */
    bool has_length, ignores_ends, assumes_density;
    double speed_V_per_s; /* Past the onset. */
    double tick_s;        /* The resolution of single counts' times, as far as it is known. */
    double mass_kg;       /* 0 if the species is not stated. */

    struct model model; /* Its amplitude is that of one count for each escape. */
    struct trap_table *table;
    struct parameters parameters;
    double escape_centre_V; /* Without the response time; set with the lag. */

    struct totals totals; /* To the end of the last bin. */
    size_t bin_count;
    struct shot_bin bins[MOST_SHOT_BINS]; /* The first is all before the plasma; maybe no time. */
    struct spectrum stretches[MOST_STRETCHES]; /* In order, from the rise on; some are empty. */
};

/* A finished analysis and its result, with what it was made from. */
struct analysed {
    const struct analysis *analysis;
    const json_t *result;
    const struct settings *settings;
    const struct acquisition *acquisition;
    const struct block *block; /* Without a gap. */
};

/* Fails, with the reason, if the shot cannot serve. */
struct warm_shot *warm_shot_new(const char *name, const struct analysed *analysed,
                                struct error *error);
void warm_shot_free(struct warm_shot *shot);

static inline double bin_duration_s(const struct shot_bin *bin)
{
    return bin->to.time_s - bin->from.time_s;
}

static inline bool readout_is_charge(enum readout readout)
{
    return readout == READOUT_CHARGE || readout == READOUT_SUM;
}

static inline bool readout_has_gaps(enum readout readout)
{
    return readout == READOUT_TIMES || readout == READOUT_PULSES;
}

double warm_shot_temperature_K(const struct warm_shot *shot);

/* The escapes in a Debye cylinder. */
double warm_shot_cylinder(const struct warm_shot *shot);

/* Counts for each escape, by the latest fit. */
double warm_shot_yield(const struct warm_shot *shot);

/* The time in which the barrier falls by kT/q. */
double warm_shot_thermal_s(const struct warm_shot *shot);

/* The time by which each escape holds the next back; see feedback_kT in fit/model.h. */
double warm_shot_spacing_s(const struct warm_shot *shot);

/* The particles' bounce period; an electron's unless the species is stated. */
double warm_shot_bounce_s(const struct warm_shot *shot);

/* Shots that were read out alike. */
struct shot_set {
    struct warm_shot **each;
    size_t count, capacity;
};

// NOLINTBEGIN(bugprone-macro-parentheses): two of the arguments are names that it declares.
#define FOR_EACH_BIN(shots, shot, bin)                                                             \
    for (struct warm_shot **at_ = (shots)->each, *shot;                                            \
         at_ < (shots)->each + (shots)->count && (shot = *at_); at_++)                             \
        for (struct shot_bin *bin = shot->bins; bin < shot->bins + shot->bin_count; bin++)
// NOLINTEND(bugprone-macro-parentheses)

/* Of the counts, to the dead time, at the end of the shot that loses most. */
double shot_set_lost_share(const struct shot_set *shots);

/* Whether the ramp speeds of two shots count as one. */
bool warm_shots_share_speed(const struct warm_shot *one, const struct warm_shot *other);
