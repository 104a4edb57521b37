/* The simplest use of a table: one quantity against another. */
#pragma once

#include "proto/quantity.h"

/* Two columns in SI units, in the order of the file. */
struct pairs {
    double *x, *y;
    size_t count;
};

/* Reads a file with just two columns of numbers. One that states no unit is taken as SI, and
 * DIMENSION_NONE takes any unit. The first is x, unless their names or units show otherwise: a
 * barrier is y, and a radius is x. */
bool pairs_read(const char *path, enum dimension x_dimension, enum dimension y_dimension,
                struct pairs *pairs, struct error *error);
void pairs_free(struct pairs *pairs);
