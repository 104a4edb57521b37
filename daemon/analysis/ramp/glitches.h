/* Bridges glitches: short excursions of the monitor, of either sign, that return to the ramp. It
 * works in place on a growing array of points, in codes, and what it has done to a number of points
 * does not depend on how they came. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

struct glitch {
    size_t first, end;                  /* The points that depart. */
    double ramp_code;                   /* Of the bridge, at its middle. */
    double lowest_codes, highest_codes; /* The extreme departures from it; 0 lies between. */
    bool is_bridged;                    /* If not, it left a hold, and may be the run itself. */
};

struct glitch_search {
    size_t most_reach;
    size_t next;   /* The point to examine. */
    size_t reach;  /* If not 0, `next` is a turn, and this reach about it awaits more points. */
    int direction; /* Of the last jump; 0 if there was none since the last glitch. */
    double least_jump_codes;
    size_t points_until_noise;
};

/* Only the latest `open_points` are ever changed. A glitch may last a quarter of that. */
struct glitch_search glitch_search_begin(size_t open_points);

/* Finds the next glitch that the points so far show, and bridges it; false if there is none. */
bool glitch_search_bridge(struct glitch_search *search, double *points, size_t count,
                          struct glitch *glitch);

/* The first `count` points have been removed, and the rest renumbered. None of them was open. */
void glitch_search_drop(struct glitch_search *search, size_t count);
