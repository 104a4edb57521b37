#include "proto/clock.h"

#include <time.h>

static double read_clock_s(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

double clock_wall_s(void)
{
    return read_clock_s(CLOCK_REALTIME);
}

double clock_steady_s(void)
{
    return read_clock_s(CLOCK_MONOTONIC);
}
