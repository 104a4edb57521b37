/* Prints a calibration, and how cold shots fare with it, for each seed from 1. The manual's figures
 * come from it.
 *
 *     build/tests/calibrate/rehearse 3 200 "sim.efficiency=45% sim.dead_time=30ns"
 */
#include <stdlib.h>

#include "tests/calibrate/rehearsal.h"

int main(int argc, char **argv)
{
    const long seeds = argc == 4 ? strtol(argv[1], NULL, 10) : 0;
    const long shots = argc == 4 ? strtol(argv[2], NULL, 10) : 0;
    if (seeds < 1 || shots < 0) {
        fputs("Usage: rehearse SEEDS COLD_SHOTS \"KEY=VALUE KEY=VALUE ...\"\n", stderr);
        return 2;
    }
    for (int seed = 1; seed <= seeds; seed++) {
        json_auto_t *calibration = rehearsal_calibrate(argv[3], seed);
        json_object_del(calibration, "shots");
        json_dumpf(calibration, stdout, JSON_REAL_PRECISION(5));
        putchar('\n');
        if (shots > 0) {
            struct tally tally = rehearsal_tally(argv[3], seed, calibration, (size_t)shots);
            tally_free(&tally);
        }
    }
    return 0;
}
