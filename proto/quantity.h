/* Numbers with units, as people type them: 1cm, 2.66 K, 50ns, 1e8/cm3, 60%, 2,5 mV. */
#pragma once

#include <stddef.h>

#include "proto/error.h"

enum dimension {
    DIMENSION_NONE, /* A plain number or a percentage. */
    DIMENSION_LENGTH,
    DIMENSION_TIME,
    DIMENSION_VOLTAGE,
    DIMENSION_TEMPERATURE, /* K, or kT in eV. */
    DIMENSION_DENSITY,
    DIMENSION_RATE,     /* Hz or /s. */
    DIMENSION_SPEED,    /* Of a ramp: V/s. */
    DIMENSION_PER_VOLT, /* /V. */
    DIMENSION_BYTES,
};

/* Gives a finite value in SI units. Lengths, times and densities other than 0 need their unit,
 * since labs differ in which one goes without saying. */
bool quantity_parse(const char *text, enum dimension dimension, double *value_SI,
                    struct error *error);

/* The SI value of one `unit`, such as "mV", or 0 if it is no unit of `dimension`. Letter case
 * matters only where it tells milli from mega. */
double quantity_unit_SI(const char *unit, enum dimension dimension);

/* The same for a unit of energy such as "meV", in electronvolts. */
double quantity_unit_eV(const char *unit);

/* The symbol of the SI unit, such as "m"; empty for DIMENSION_NONE. */
const char *quantity_symbol(enum dimension dimension);
