/* Beck's curve for one plasma radius and wall, from the table. Between these nodes its error in G
 * is below 1e-4 down to psi0 = 0.1. */
#pragma once

#include "daemon/fit/curve.h"
#include "daemon/fit/vector.h"

/* For a Debye length lambda_D. */
struct beck_geometry {
    double log_wall;          /* L = ln(R_w / lambda_D) */
    double log_radius;        /* ln x_p, no lower than the table reaches */
    double radius_by_thermal; /* The derivative of both by ln(kT). */
};

typedef void beck_nodes_function(struct beck_geometry geometry, struct curve_nodes *nodes);
VECTOR_DECLARE(beck_nodes_function, beck_nodes);
