/* How far Beck's fit errs in a real trap, against the plasma's temperature and length. */
#pragma once

#include <stdio.h>

#include "daemon/fit/tpar.h"
#include "proto/error.h"

enum {
    BECK_ERROR_TRAPS = 4,
    BECK_ERROR_TEMPERATURES = 4,
};

/* The standard trap with longer and longer middle electrodes, at rising temperatures. */
struct beck_errors {
    struct beck_error {
        double middle_m, particles, temperature_K;
        double length_m, beck_over_true; /* NaN where there is no solution. */
    } each[BECK_ERROR_TRAPS][BECK_ERROR_TEMPERATURES];
};

bool beck_errors_find(struct tpar_curves *curves, struct beck_errors *errors, struct error *error);

void beck_errors_write_table(FILE *file, const struct beck_errors *errors);
void beck_errors_write_figure(FILE *file, const struct beck_errors *errors);
