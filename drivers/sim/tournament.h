/* Removes the most energetic shell again and again, in about logarithmic time each.
 *
 * An escape lowers the shells inside it all alike, and each shell outside it by that shell's own
 * depth. A knock-out tree over the shells in order of radius defers both changes, and replays a
 * match only when enough escapes have passed to reverse it (a kinetic tournament). */
#pragma once

#include <stddef.h>

struct shell {
    double energy; /* In units of sim_shell_V. */
    double depth;  /* ln(R_w / r). */
};

/* Gives the energies at which the first `escape_count` of `shells`, innermost first, leave. */
void tournament_play(const struct shell *shells, size_t shell_count, double *energies,
                     size_t escape_count);
