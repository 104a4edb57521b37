/* Decides how far a converged fit can be trusted. */
#pragma once

#include "daemon/fit/window.h"

#define FEW_COUNTS 35

/* Of a window's signal. With more before the record began, the onset was missed. */
#define MISSED_SHARE 0.01

/* TPAR_OK, or why the fit must not be reported. */
enum tpar_status check_status(const struct task *task, const struct window *window);

/* The warnings that follow from the data in the window. */
uint64_t check_warnings(const struct task *task, const struct window *window,
                        const struct tpar_setup *options);
