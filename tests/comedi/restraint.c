#include "tests/comedi/restraint.h"

#include <glob.h>
#include <stdio.h>

#include "proto/clock.h"

enum {
    STEPS_IN_A_ROW = 64
};

static const double LONGEST_WAIT_s = 0.1;

static bool is_awake(const char *stat_path)
{
    FILE *file = fopen(stat_path, "re");
    if (!file)
        return false;
    char state;
    const bool has_state = fscanf(file, "%*d (%*[^)]) %c", &state) == 1;
    fclose(file);
    return has_state && state != 'S';
}

static size_t count_awake_threads(void)
{
    glob_t threads = {0};
    glob("/proc/self/task/*/stat", 0, NULL, &threads);
    size_t count = 0;
    for (size_t i = 0; i < threads.gl_pathc; i++)
        count += is_awake(threads.gl_pathv[i]);
    globfree(&threads);
    return count;
}

bool restraint_allows_step(void)
{
    static unsigned steps;
    static double last_step_s;
    if (steps >= STEPS_IN_A_ROW && count_awake_threads() <= 1)
        steps = 0;
    const double now_s = clock_steady_s();
    if (steps >= STEPS_IN_A_ROW && now_s < last_step_s + LONGEST_WAIT_s)
        return false;
    steps++;
    last_step_s = now_s;
    return true;
}
