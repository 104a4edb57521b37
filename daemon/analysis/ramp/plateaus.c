#include "daemon/analysis/ramp/plateaus.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <stdlib.h>

#include "proto/memory.h"

#define JUMP_SIGMAS 5.0
#define FAINT_JUMP_SIGMAS 2.0
#define CLIFF_SHARE 0.25 /* Of the travel: twice what a step can have among MANY_PLATEAUS. */

enum {
    SHORTEST_PLATEAU = 3,
    MANY_PLATEAUS = 8,
    LONGEST_JUMP = 8 /* A slower one is resolved, and a smooth curve follows it. */
};

/* From the differences of neighbours, without the jumps among them. `work` holds `count` values. */
static double plateau_noise(const double *values, size_t count, double resolution, double *work)
{
    for (size_t i = 1; i < count; i++)
        work[i - 1] = fabs(values[i] - values[i - 1]);
    const double limit = 4 * fmax(gsl_stats_median(work, 1, count - 1), resolution);
    double squares = 0, used = 0;
    for (size_t i = 0; i + 1 < count; i++)
        if (work[i] <= limit) {
            squares += work[i] * work[i];
            used++;
        }
    return fmax(sqrt(squares / (2 * used)), 0.1 * resolution);
}

/* What two levels, changing at `middle`, explain beyond one. `sums` are cumulative. */
static double gain(const double *sums, size_t first, size_t middle, size_t end)
{
    const double before = (double)(middle - first), after = (double)(end - middle);
    const double excess =
        (sums[middle] - sums[first]) * after - (sums[end] - sums[middle]) * before;
    return excess * excess / (before * after * (before + after));
}

/* The first split of a long staircase may miss a jump, so like neighbours are joined again. */
static void add_level(const double *sums, size_t first, size_t end, double least_gain,
                      struct plateaus *plateaus)
{
    if (plateaus->count > 0 &&
        gain(sums, plateaus->each[plateaus->count - 1].first, first, end) < least_gain)
        first = plateaus->each[--plateaus->count].first;
    plateaus->each = memory_reserve(plateaus->each, &plateaus->capacity, plateaus->count + 1,
                                    sizeof *plateaus->each);
    plateaus->each[plateaus->count++] =
        (struct plateau){first, end, (sums[end] - sums[first]) / (double)(end - first)};
}

static void split(const double *sums, size_t first, size_t end, double least_gain,
                  struct plateaus *plateaus)
{
    size_t best = 0;
    double best_gain = least_gain;
    for (size_t middle = first + 1; middle < end; middle++) {
        const double own = gain(sums, first, middle, end);
        if (own > best_gain) {
            best_gain = own;
            best = middle;
        }
    }
    if (best == 0) {
        add_level(sums, first, end, least_gain, plateaus);
        return;
    }
    split(sums, first, best, least_gain, plateaus);
    split(sums, best, end, least_gain, plateaus);
}

static size_t length_of(struct plateau plateau)
{
    return plateau.end - plateau.first;
}

/* Keeps the levels that last, and returns how far all of them travel. */
static double drop_transitions(struct plateaus *plateaus)
{
    double travel = 0, previous = plateaus->each[0].level;
    size_t kept = 0;
    for (size_t i = 0; i < plateaus->count; i++) {
        const struct plateau plateau = plateaus->each[i];
        const size_t length = length_of(plateau);
        const bool straddles_jump = length <= LONGEST_JUMP && i + 1 < plateaus->count &&
                                    3 * length < length_of(plateaus->each[i + 1]);
        travel += fabs(plateau.level - previous);
        previous = plateau.level;
        if (length >= SHORTEST_PLATEAU && !straddles_jump)
            plateaus->each[kept++] = plateau;
    }
    plateaus->count = kept;
    return travel;
}

/* How far a straight line moves from the middle of a plateau to its end. */
static double half_drift(const double *values, struct plateau plateau)
{
    const double n = (double)length_of(plateau);
    double moment = 0;
    for (size_t i = plateau.first; i < plateau.end; i++)
        moment += ((double)(i - plateau.first) - (n - 1) / 2) * (values[i] - values[plateau.first]);
    return 6 * moment / (n * n - 1);
}

/* Any ramp can be cut into levels, but a smooth one drifts within them as far as between them. */
static bool moves_by_jumps(const double *values, double travel, double least_jump,
                           const struct plateaus *plateaus)
{
    double jumps = 0, variance = 0, largest = 0;
    for (size_t i = 1; i < plateaus->count; i++) {
        const struct plateau from = plateaus->each[i - 1], to = plateaus->each[i];
        if (to.first - from.end > LONGEST_JUMP || fabs(to.level - from.level) < least_jump)
            continue;
        const double jump =
            to.level - from.level - half_drift(values, from) - half_drift(values, to);
        jumps += jump;
        largest = fabs(jump) > fabs(largest) ? jump : largest;
        variance += 6 / (double)length_of(from) + 6 / (double)length_of(to);
    }
    const double doubt = 3 * plateaus->noise * sqrt(variance);
    /* Among jumps no higher than the noise, the choice of their places makes two thirds of them. */
    const bool are_faint = travel < FAINT_JUMP_SIGMAS * plateaus->noise * (double)plateaus->count;
    if (are_faint && fabs(jumps) < 0.8 * travel)
        return false;
    /* One cliff, such as the end of a glitch, says nothing of the many levels beside it. */
    const bool has_cliff = plateaus->count > MANY_PLATEAUS && fabs(largest) > CLIFF_SHARE * travel;
    return fabs(jumps) - doubt > 0.5 * travel &&
           (!has_cliff || fabs(jumps - largest) - doubt > 0.5 * (travel - fabs(largest)));
}

bool plateaus_find(const double *values, size_t count, size_t codes_per_value,
                   struct plateaus *plateaus)
{
    plateaus->count = 0;
    if (count < SHORTEST_PLATEAU)
        return false;
    double *sums = memory_new(count + 1, sizeof(double));
    plateaus->noise = plateau_noise(values, count, 1 / (double)codes_per_value, sums);
    sums[0] = 0;
    for (size_t i = 0; i < count; i++)
        sums[i + 1] = sums[i] + values[i] - values[0];
    split(sums, 0, count, pow(JUMP_SIGMAS * plateaus->noise, 2), plateaus);
    free(sums);

    const bool is_level = plateaus->count == 1;
    const double travel = drop_transitions(plateaus);
    for (size_t i = 0; i < plateaus->count; i++)
        plateaus->each[i].level += values[0];
    const bool is_dithered = plateaus->noise * sqrt((double)codes_per_value) > DITHER_CODES;
    return is_level || moves_by_jumps(values, travel, is_dithered ? 0 : LEAST_STEP_CODES, plateaus);
}

void plateaus_free(struct plateaus *plateaus)
{
    free(plateaus->each);
    *plateaus = (struct plateaus){0};
}
