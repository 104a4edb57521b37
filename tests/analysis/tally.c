/* Prints how well the analysis does on simulated runs. The manual's figures come from it.
 *
 *     build/tests/analysis/tally 200 "sim.ramp=linear sim.efficiency=60% sim.afterpulse=30%"
 */
#include <stdlib.h>

#include "tests/analysis/trial.h"

enum {
    MOST_SHOTS = 1000000
};

int main(int argc, char **argv)
{
    char *end = NULL;
    const long shots = argc > 2 ? strtol(argv[1], &end, 10) : 0;
    if (shots < 1 || shots > MOST_SHOTS || *end) {
        fputs("Usage: tally SHOTS \"KEY=VALUE KEY=VALUE ...\"...\n", stderr);
        return 2;
    }
    for (int i = 2; i < argc; i++) {
        struct tally tally = trial_tally(argv[i], trial_run, (size_t)shots);
        tally_free(&tally);
    }
    return 0;
}
