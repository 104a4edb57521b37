/* The time that a dead time costs, and how much of a stated one takes effect.
 *
 * Each escape raises the barrier of those that remain, so escapes keep a distance of about a
 * microvolt. Flight times scatter them again. If they do not, a dead time shorter than that
 * distance hides nothing, and correcting for it as for random arrivals would read 5% low. The
 * counts tell which is so: what came just after each dead time shows what came within it. */
#pragma once

#include "daemon/fit/counting.h"

/* The time between two cuts in which nothing could be counted. A paralysable detector is taken to
 * be below its highest rate. */
double dead_time_lost_s(const struct counting *counting, struct cut from, struct cut to);

/* From 0 to 1: the counts that follow another within two dead times, over those that random
 * arrivals would give. It is 1 where single counts have no times. Looks at the last 1024 counts
 * between the cuts. */
double dead_time_share(const struct counting *counting, struct cut start, struct cut end);
