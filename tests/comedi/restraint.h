/* The model's time runs far faster than a board's, and on a busy machine it would overflow the
 * daemon's queues. This lets the analysis and the log catch up. */
#pragma once

#include <stdbool.h>

/* Whether simulated time may take a step. After a row of steps it must wait until the program's
 * other threads sleep, though never so long that the driver takes the board for silent. */
bool restraint_allows_step(void);
