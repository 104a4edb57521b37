/* Simulated shots through the analysis, and the statistics of what comes out. */
#pragma once

#include "daemon/analysis/analysis.h"
#include "drivers/sim/trap.h"

/* Settings from assignments with spaces between, over what a lab would know of the simulation. */
struct trial {
    struct settings *settings;
    struct sim_setup setup;
    struct sim_trap *trap;      /* Made when first needed. */
    struct tpar_curves *curves; /* For a real trap, in the usual cache. */
};

struct trial trial_new(const char *assignments);
void trial_free(struct trial *trial);

/* The first escapes of a shot, well past any window, as a perfect detector would list them. For the
 * ideal plasma only. */
double *trial_escapes(const struct trial *trial, uint64_t shot, size_t *count);

json_t *trial_fit_list(const struct trial *trial, const double *escape_V, size_t count);

/* A shot's result from that list. */
json_t *trial_list(struct trial *trial, uint64_t shot);

/* Starts a shot's raw blocks, for trial_next_block, and gives an analysis for them. */
struct analysis *trial_begin_run(struct trial *trial, uint64_t shot);

/* NULL at the end of the ramp. */
const struct block *trial_next_block(struct trial *trial, size_t max_scans);

/* A shot's result from raw blocks, until the signal of some ten Debye cylinders has come. */
json_t *trial_run(struct trial *trial, uint64_t shot);

bool result_is_ok(const json_t *result);
bool result_warns(const json_t *result, const char *name);
double result_number(const json_t *result, const char *key);

/* Relative to the true temperature, over the shots that gave one. */
struct tally {
    double shots, measured;
    double bias, median_bias, scatter, half_width, coverage;
    double doubtful;   /* Shots with a temperature and a warning about the shot. */
    double misleading; /* Shots with no such warning that are off by over two half-widths. */
    json_t *names;     /* How many shots had each status and warning. */
};

struct tally trial_tally(const char *assignments, json_t *(*run)(struct trial *, uint64_t),
                         size_t shots);
double tally_count(const struct tally *tally, const char *name);
void tally_free(struct tally *tally);

/* Limits that a figure meeting its target stays within, but for a chance of about 1 in 1000. */
double tally_bias_limit(const struct tally *tally, double target);
double tally_scatter_limit(const struct tally *tally, double target);

/* The same for the number of shots with an outcome of a given chance. */
double most_shots(double shots, double chance);
double fewest_shots(double shots, double chance);
