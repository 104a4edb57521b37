/* Chooses the stretch of a record to fit. The window depends on the temperature, so window and fit
 * are repeated until they agree. */
#pragma once

#include "daemon/fit/charge.h"
#include "daemon/fit/onset.h"
#include "daemon/fit/optimise.h"

#define FEWEST_COUNTS 10 /* In a window that is chosen as a share. */

/* What is to be fitted to what. */
struct task {
    struct counting counting;
    struct model model;
    enum tpar_background background_mode;
    double background; /* Per exposure, where the mode gives it. */
    double share;      /* Of a Debye cylinder. */
    double counts;     /* If positive, takes the place of the share. */
};

/* A fit and the bins that it was made on. They begin with one of background alone, if the record
 * has such a stretch before `start`. */
struct window {
    struct bins bins;
    struct fit fit;
    struct cut onset;
    struct cut start; /* Above it the plasma gives a ten-thousandth of a count. */
    bool free_background;
    bool reaches_above_list;     /* It uses the fact that no count came before a list's first. */
    bool tail_may_be_background; /* Of a list that was fitted with none. */
    bool incomplete;             /* The record ends before the window would. */
    struct charge_noise noise;   /* For a charge signal. */
};

/* Whether the user has given the background, so that it is neither fitted nor measured. */
bool task_states_background(const struct task *task);

struct problem window_problem(const struct task *task, const struct window *window);

/* The counts in the window less its background. For a charge signal, the number of particles that
 * would give the same shot noise. */
double window_net_counts(const struct task *task, const struct window *window);

/* Cuts broad bins from the onset down to `end`, for a first fit that only has to point to the
 * window. False if too few result. */
bool window_bin_roughly(const struct task *task, const struct onset *onset, struct cut end,
                        struct window *window);

/* Finds the window and fit from the fit that `window` holds. */
enum tpar_status window_refine(const struct task *task, struct window *window);

/* Where the task's share or count ends on the curve of `shape`. */
struct cut window_end(const struct task *task, const struct shape *shape, struct window *window);

/* Cuts bins down to `end` to suit the parameters that `window` holds. False if too few result. */
bool window_rebin(const struct task *task, struct cut end, struct window *window);

/* Fits fresh bins, from the parameters that `window` holds. */
enum tpar_status window_fit_bins(const struct task *task, struct window *window);

/* Both of the above. */
enum tpar_status window_fit_to(const struct task *task, struct cut end, struct window *window);
