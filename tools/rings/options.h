/* The command line. */
#ifndef TPAR_RINGS_OPTIONS_H
#define TPAR_RINGS_OPTIONS_H

#include "tools/rings/equilibrium.h"

struct options {
    struct plasma plasma;
    double kT_per_bounce;
    double settle_bounces;
    double until_cylinders;
    double rings;
    double coarseness;
    double smoothing_m;
    double seed;
};

/* Exits after --help, and with a message if an option is wrong. */
struct options read_options(int argc, char **argv);

#endif
