#include "tools/rings/options.h"

#include <getopt.h>
#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

#include "tools/rings/apparatus.h"
#include "tools/rings/fail.h"

struct number_option {
    const char *name;
    size_t offset;
    double preset, least, most;
    bool whole;
    const char *meaning;
};

#define AT(member) offsetof(struct options, member)

static const struct number_option numbers[] = {
    {"temperature", AT(plasma.temperature_K), 100, 10, 1000, false, "in K, at a barrier of 12 kT"},
    {"rms-radius", AT(plasma.rms_radius_m), 0.6622e-3, 3e-4, 1.5e-3, false, "in m"},
    {"particles", AT(plasma.particles), 3e5, 1e5, 1e6, true, "in the plasma"},
    {"speed", AT(kT_per_bounce), 0.3, 1e-3, 10, false, "of the barrier's fall, in kT a bounce"},
    {"settle", AT(settle_bounces), 2, 0, 1e4, false, "bounces before the ramp"},
    {"until", AT(until_cylinders), 0.4, 0, 1, false,
     "Debye cylinders that are to leave; 0 for no ramp"},
    {"rings", AT(rings), 1e6, 1e4, 1e8, true, "that stand for the particles"},
    {"coarseness", AT(coarseness), 1, 0.25, 2, false, "scales cells, lines and time step"},
    {"smoothing", AT(smoothing_m), 2e-3, 0, 3e-3, false, "of the field between the tips, in m"},
    {"seed", AT(seed), 1, 1, 1e9, true, "shifts the rings' first places"},
};

enum {
    NUMBERS = sizeof numbers / sizeof *numbers,
    HELP = NUMBERS
};

static void print_help(void)
{
    printf("Usage: tpar-rings [OPTION]... > escapes.csv\n"
           "Simulates a plasma's escape from a trap as charged rings, and writes the ramped\n"
           "electrode's voltage at each escape. See docs/rings.md.\n\n"
           "The trap is \"%s\", of radius %g mm.\n\n",
           ELECTRODES, WALL_RADIUS_M * 1e3);
    for (int i = 0; i < NUMBERS; i++)
        printf("  --%-12s %s (%g)\n", numbers[i].name, numbers[i].meaning, numbers[i].preset);
    puts("  --help");
}

static double read_number(const struct number_option *number, const char *text)
{
    char *end;
    const double value = strtod(text, &end);
    if (end == text || *end || !(value >= number->least && value <= number->most) ||
        (number->whole && value != floor(value)))
        fail(BAD_USAGE, "--%s takes a %s from %g to %g, not \"%s\"", number->name,
             number->whole ? "whole number" : "plain number", number->least, number->most, text);
    return value;
}

static double *member(struct options *options, const struct number_option *number)
{
    return (double *)((char *)options + number->offset);
}

struct options read_options(int argc, char **argv)
{
    struct options options = {0};
    struct option known[NUMBERS + 2] = {[HELP] = {"help", no_argument, NULL, HELP}};
    for (int i = 0; i < NUMBERS; i++) {
        known[i] = (struct option){numbers[i].name, required_argument, NULL, i};
        *member(&options, &numbers[i]) = numbers[i].preset;
    }
    for (int found; (found = getopt_long(argc, argv, "", known, NULL)) != -1;) {
        if (found == HELP) {
            print_help();
            exit(EXIT_SUCCESS);
        }
        if (found > HELP)
            fail(BAD_USAGE, "see --help");
        *member(&options, &numbers[found]) = read_number(&numbers[found], optarg);
    }
    if (optind < argc)
        fail(BAD_USAGE, "\"%s\" is not an option; the escapes go to standard output", argv[optind]);
    return options;
}
