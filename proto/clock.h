/* The two clocks, in seconds. */
#pragma once

/* Since 1970. It may step, so it is recorded, but times and orders nothing. */
double clock_wall_s(void);

/* From an arbitrary origin. It never steps. */
double clock_steady_s(void);
