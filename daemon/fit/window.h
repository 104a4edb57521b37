/* Chooses the stretch of a record to fit. The window depends on the temperature, so window and fit
 * are repeated until they agree. */
#pragma once

#include "daemon/fit/charge/charge.h"
#include "daemon/fit/charge/view.h"
#include "daemon/fit/onset.h"
#include "daemon/fit/task.h"

#define NEGLIGIBLE_COUNTS 1e-4
#define FEWEST_COUNTS 10 /* In a window that is chosen as a share. */

/* How a record begins, where the user does not say; see reading.h. */
enum reading {
    READING_PLAIN,      /* With the first escape or before, and no background unless stated. */
    READING_BACKGROUND, /* With a background, which in a list starts at the first count. */
    READING_LATE_LIST,  /* With the plasma already escaping. */
    READINGS
};

/* A fit and the bins that it was made on. The first is of background alone, if the record has
 * such a stretch before `start`; or it lies above a list, and counts unless that began late. */
struct window {
    struct shape shape; /* At the fit's parameters. */
    struct fit fit;
    struct cut onset;
    struct cut
        start;      /* Above it the plasma gives a ten-thousandth of a count, or the record ends. */
    struct cut top; /* The start, or where a stated window begins. Bins above it have no weight. */
    struct cut end; /* The bins may fade out around it. */
    enum reading reading, rival;
    double rival_margin; /* In log likelihood; infinite if no rival has another temperature. */
    bool incomplete;     /* The record ends before the window would. */
    struct charge_noise noise;

    /* These come last, for window_copy. */
    struct charge_filter filter; /* For a charge signal, whose bins also hold its lead-in. */
    struct bins bins;
};

/* Both are far quicker than an assignment, as most of the room for bins is unused. */
void window_clear(struct window *window);
void window_copy(struct window *to, const struct window *from);

struct problem window_problem(const struct task *task, const struct window *window);

/* For a charge signal. */
struct charge_view window_view(const struct window *window);

/* To follow any change of the model, or of the parameters by other means than those here. */
void window_update_shape(const struct task *task, struct window *window);

/* Whether a stated window begins within the rise. */
bool window_skips_foot(const struct window *window);

/* The top, or above it for a fit that reaches above a list. */
double window_top_V(const struct window *window);

/* Whether so many counts came before the start that they measure a background by themselves. */
bool window_has_sure_background(const struct task *task, const struct window *window);

/* Takes the same bins, and their background, as `reading` has them. */
void window_set_reading(const struct task *task, enum reading reading, struct window *window);

/* Whether the fit uses the fact that no count came before the record's first, and whether it could.
 */
bool window_reaches_above_list(const struct window *window);
bool window_has_bin_above_list(const struct window *window);

/* The counts in the window less its background. For a charge signal, the number of particles that
 * would give the same shot noise. */
double window_net_counts(const struct task *task, const struct window *window);

/* The record's own counts there, background included; for a charge signal, the same as above. */
double window_counts_used(const struct task *task, const struct window *window);

/* The factor on the variance that tests of the fit must allow. It is 1 for an exact curve; among a
 * million counts, the error of a solved one would show. */
double window_leniency(const struct task *task, const struct window *window);

/* With its 68.3% interval; all NaN if that is open. */
struct tpar_temperature window_temperature(const struct task *task, const struct window *window);

/* Cuts broad bins from the onset down to `end`, for a first fit that only has to point to the
 * window. False if too few result. */
bool window_bin_roughly(const struct task *task, const struct onset *onset, struct cut end,
                        struct window *window);

/* Where the task's share, count or volts end on the window's curve. */
struct cut window_end(const struct task *task, struct window *window);

/* Cuts bins down to `end` to suit the window's curve. False if too few result. */
bool window_rebin(const struct task *task, struct cut end, struct window *window);

/* Fits fresh bins, from the parameters that `window` holds. */
enum tpar_status window_fit_bins(const struct task *task, struct window *window);

/* Both of the above. */
enum tpar_status window_fit_to(const struct task *task, struct cut end, struct window *window);

/* Finds the window and fit from the fit that `window` holds. */
enum tpar_status window_refine(const struct task *task, struct window *window);
