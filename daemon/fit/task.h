/* What is to be fitted to what. */
#pragma once

#include "daemon/fit/counting.h"
#include "daemon/fit/detector/survey.h"
#include "daemon/fit/model.h"

struct task {
    struct counting counting;
    struct model model;
    enum tpar_background background_mode;
    double background;      /* Per exposure, where the mode gives it. */
    double efficiency;      /* The counting's units for each escape. */
    double particles_per_V; /* In a Debye cylinder, like the model's amplitude; 0 if not known. */
    double tail_s;          /* A charge signal's, as stated. */

    /* The window: a share of a Debye cylinder, unless `counts` is positive or volts are stated. */
    double share, counts;
    struct stated_window stated;
    bool may_widen;      /* A charge signal's, past a share that the user did not choose. */
    bool is_provisional; /* Bins may be broader, and the end less settled. */
};

/* With the curve of the whole plasma and no bursts, whatever the estimator. The paper's constraint
 * is used if allowed; see plasma_from_options. */
struct task task_from_options(const struct tpar_record *record, const struct tpar_setup *options,
                              const struct survey *survey, bool allow_constraint);

/* Whether the user has given the background, so that it is neither fitted nor measured. */
bool task_states_background(const struct task *task);
