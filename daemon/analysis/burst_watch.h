/* Notices a burst: a count rate several times what it was just before. It compares stretches of
 * every length from one cell to thousands, so it needs no idea of the dark rate or of how fast a
 * dump is. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct burst_watch;

/* A burst holds at least `fewest_counts` beyond the background. */
struct burst_watch *burst_watch_new(double fewest_counts, double cell_s);
void burst_watch_free(struct burst_watch *watch);

/* Takes the counts of the next cell. If they begin a burst, returns over how many of the latest
 * cells the rate has risen; otherwise 0. */
size_t burst_watch_add(struct burst_watch *watch, uint64_t counts);

/* Whether a burst has begun, and has neither died away nor become the new background. */
bool burst_watch_is_loud(const struct burst_watch *watch);

/* Forgets all that came so far, so that the tail of a dump is no new burst. */
void burst_watch_restart(struct burst_watch *watch);
