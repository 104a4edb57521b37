/* Decides how far a converged fit can be trusted. */
#pragma once

#include "daemon/fit/window.h"

#define WARNING(name) (1U << (name))

/* Tests raise a warning at this chance, so a clean run seldom has one. */
#define FALSE_ALARM_CHANCE 0.005
#define FALSE_ALARM_CHI_SQUARED 7.88 /* The same, with one degree of freedom. */

#define FEW_COUNTS 50

/* TPAR_OK, or why the fit must not be reported. */
enum tpar_status check_status(const struct task *task, const struct window *window,
                              const struct shape *shape);

/* The warnings that follow from the plasma's geometry and the data in the window. */
uint32_t check_warnings(const struct task *task, const struct window *window,
                        const struct shape *shape, const struct tpar_options *options);

/* The last step for every result, with or without a temperature: adds the warning about the model
 * itself, and sets `doubtful`. */
void check_conclude(const struct tpar_options *options, struct tpar_result *result);
