/* Counts that follow one another within a given span make a group. Groups also form by chance, the
 * more so the higher the rate, so only the sparse first part of the rise is used. The span is
 * widened for as long as that finds more of each cluster. */
#include "daemon/fit/detector/clusters.h"

#include <math.h>

#include "daemon/fit/bursts.h"

/* In log likelihood: what clusters must gain over chance, at the best span and stretch. */
#define CLUSTER_GAIN 9.0
#define SUSPECT_GAIN 1.5

/* Stretches are used while a span holds fewer than so many particles by chance. */
#define MOST_CHANCE 0.35

/* The share of those that do come. Escapes are more regular than random arrivals, and dead time
 * hides some, so it may be anything up to 1. */
#define ESCAPES_CHANCE_SHARE 0.65
#define CHANCE_SHARE_ERROR 0.25

/* The evidence for which the span is widened. */
#define NEXT_SPAN_SIGMAS 1.0
#define FARTHER_SPAN_SIGMAS 3.0
#define TAIL_SHARE 0.15

/* For groups_are_alike. */
#define GROWTH 1.4 /* More than chance can add. */
#define GROWTH_GAIN 7.0
#define LEAST_LASTING_SHARE 0.45

enum {
    FIRST_GAPS = 384, /* If so many hint at nothing, the rest are spared. */
    MOST_GAPS = 2048,
    MOST_STRETCHES = 24,
    FIRST_GROUPS =
        4, /* In a stretch. They grow by half, so that the rate changes little in each. */
    MOST_GROUPS = 64,
    SPANS = 14, /* Each twice the last. */
};

/* Each count's gap to the next. */
struct gaps {
    float each[MOST_GAPS];
    size_t count;
    double resolution;
};

static float least_above(const struct gaps *gaps, float floor)
{
    float least = INFINITY;
#pragma omp simd reduction(min : least)
    for (size_t i = 0; i < gaps->count; i++)
        least = gaps->each[i] > floor && gaps->each[i] < least ? gaps->each[i] : least;
    return least;
}

/* The clock's tick, or less than the least gap if there is none. */
static double least_step(const struct gaps *gaps)
{
    const float least = least_above(gaps, 0);
    return fminf(least, least_above(gaps, 1.01F * least) - least);
}

static void find_gaps(const struct tpar_record *record, size_t first, size_t last, size_t most,
                      struct gaps *gaps)
{
    const double *place = record->has_times ? record->time_s : record->barrier_V;
    double bin = 0, first_place = NAN, last_place = NAN;
    gaps->count = 0;
    for (size_t mark = first + 1; mark <= last && gaps->count < most; mark++) {
        const double counts = record->counts[mark] - record->counts[mark - 1];
        if (counts == 0)
            continue;
        if (counts != (double)(long)counts)
            break;
        if (!record->exact[mark])
            bin = fmax(bin, fabs(place[mark] - place[mark - 1]));
        if (isnan(first_place)) {
            first_place = place[mark];
        } else {
            const double gap = fabs(place[mark] - last_place);
            gaps->each[gaps->count++] = (float)gap;
        }
        last_place = place[mark];
        for (long tie = 1; tie < (long)counts && gaps->count < most; tie++)
            gaps->each[gaps->count++] = 0;
    }
    const double mean = fabs(last_place - first_place) / (double)gaps->count;
    gaps->resolution = fmax(bin, fmax(least_step(gaps), ldexp(mean, 4 - SPANS)));
}

/* Sums over groups. */
struct tally {
    double groups, plural, counts, squares; /* The last two are of their sizes. */
    double late_gaps;                       /* Within them, and over half the span. */
    double chance; /* Of the particles that a span would hold if they came at random. */
};

static void tally_add(struct tally *sum, const struct tally *part)
{
    sum->groups += part->groups;
    sum->plural += part->plural;
    sum->counts += part->counts;
    sum->squares += part->squares;
    sum->late_gaps += part->late_gaps;
    sum->chance += part->chance;
}

static double size_variance(const struct tally *tally)
{
    return fmax(tally->squares / tally->groups - pow(tally->counts / tally->groups, 2), 0);
}

struct stretches {
    struct tally each[MOST_STRETCHES];
    size_t count; /* Those to use. One more follows, and bounds the rate in the last. */
};

/* Tallies `wanted` groups from gap `*next` on, and moves that past them. False if there are fewer.
 */
static bool take_groups(const struct gaps *gaps, float span, size_t wanted, size_t *next,
                        struct tally *tally)
{
    size_t groups = 0, plural = 0, squares = 0, late_gaps = 0, i = *next;
    float waited = 0;
    for (; groups < wanted; groups++, i++) {
        size_t size = 1;
        for (; i < gaps->count && gaps->each[i] <= span; i++, size++)
            late_gaps += 2 * gaps->each[i] > span;
        if (i == gaps->count)
            return false;
        plural += size > 1;
        squares += size * size;
        waited += gaps->each[i] - span;
    }
    *tally = (struct tally){(double)groups,      (double)plural,
                            (double)(i - *next), (double)squares,
                            (double)late_gaps,   span * (double)(groups * groups) / waited};
    *next = i;
    return true;
}

static void find_stretches(const struct gaps *gaps, double span, struct stretches *stretches)
{
    size_t made = 0, next = 0, groups = FIRST_GROUPS;
    while (made < MOST_STRETCHES &&
           take_groups(gaps, (float)span, groups, &next, &stretches->each[made])) {
        if (stretches->each[made++].chance > MOST_CHANCE * (double)groups)
            break;
        groups = groups + groups / 2 < MOST_GROUPS ? groups + groups / 2 : MOST_GROUPS;
    }
    stretches->count = made > 0 ? made - 1 : 0;
}

static size_t gaps_within(const struct gaps *gaps, double span)
{
    unsigned count = 0;
#pragma omp simd reduction(+ : count)
    for (size_t i = 0; i < gaps->count; i++)
        count += gaps->each[i] <= (float)span;
    return count;
}

/* By how much more groups are plural than chance explains. Their sizes are left out, and their
 * number must be more than bursts could explain. */
static double gain_over_chance(const struct stretches *stretches)
{
    double groups = 0, plural = 0, expected = 0, best = 0;
    for (const struct tally *own = stretches->each; own < stretches->each + stretches->count;
         own++) {
        const double chance = fmax(own->chance / own->groups, own[1].chance / own[1].groups);
        groups += own->groups;
        plural += own->plural;
        expected += own->groups * chance / (1 + chance / 2);
        const double single = groups - plural;
        if (plural > expected + MOST_BURSTS)
            best = fmax(best, plural * log(plural / expected) +
                                  (single > 0 ? single * log(single / (groups - expected)) : 0));
    }
    return best;
}

static struct tally sum_stretches(const struct stretches *stretches, size_t first, size_t end)
{
    struct tally sum = {0};
    for (size_t i = first; i < end && i < stretches->count; i++)
        tally_add(&sum, &stretches->each[i]);
    return sum;
}

/* The log likelihood of the sizes, were they geometric: as uneven as a detector's can be. */
static double size_fit(struct tally tally)
{
    const double extra = tally.counts - tally.groups;
    return extra > 0
               ? tally.groups * log(tally.groups / tally.counts) + extra * log(extra / tally.counts)
               : 0;
}

/* A detector's clusters are alike throughout. A stepped ramp's groups grow with the rate, and those
 * of bursts are soon over. */
static bool groups_are_alike(const struct stretches *stretches)
{
    const struct tally all = sum_stretches(stretches, 0, MOST_STRETCHES);
    for (size_t split = 1; split < stretches->count; split++) {
        const struct tally early = sum_stretches(stretches, 0, split);
        const struct tally later = sum_stretches(stretches, split, MOST_STRETCHES);
        if (later.counts / later.groups > GROWTH * early.counts / early.groups &&
            size_fit(early) + size_fit(later) - size_fit(all) > GROWTH_GAIN)
            return false;
    }
    const struct tally last = sum_stretches(stretches, stretches->count * 3 / 4, MOST_STRETCHES);
    return last.plural / last.groups > LEAST_LASTING_SHARE * all.plural / all.groups;
}

/* From as many stretches as give the least error; that is infinite if there are none. */
static struct clusters estimate(const struct stretches *stretches, double span,
                                enum arrivals arrivals)
{
    struct clusters best = {1, INFINITY, 1, span};
    const struct tally all = sum_stretches(stretches, 0, MOST_STRETCHES);
    struct tally sum = {0};
    const double spread = (size_variance(&all) + 1 / all.groups) / pow(all.counts / all.groups, 2);
    for (size_t i = 0; i < stretches->count; i++) {
        tally_add(&sum, &stretches->each[i]);
        const double chance = sum.chance / sum.groups;
        const double error = sqrt(spread / sum.groups + pow(CHANCE_SHARE_ERROR * chance, 2));
        if (!(error < best.size_error))
            continue;
        const double joined =
            exp((arrivals == ARRIVALS_RANDOM ? 1 : ESCAPES_CHANCE_SHARE) * chance);
        const double size = fmax(sum.counts / sum.groups / joined, 1);
        /* No detector's clusters are more uneven than geometric ones; a burst would be. */
        const double variance = sum.squares / sum.counts - 2 * size * (joined - 1);
        best = (struct clusters){size, error, fmin(fmax(variance, size), 2 * size - 1), span};
    }
    return best;
}

/* Halfway between the steps of a clock or of bins. */
static double span_at(const struct gaps *gaps, int index)
{
    return gaps->resolution * (ldexp(1, index) - 0.5);
}

/* By how many standard errors the span's upper half holds more gaps than chance explains, in the
 * first stretches or in all. */
static double late_excess(const struct stretches *stretches)
{
    struct tally sum = {0};
    double best = 0;
    for (size_t i = 0; i < stretches->count; i++) {
        const struct tally *own = &stretches->each[i];
        tally_add(&sum, own);
        sum.chance += fmax(own[1].chance * own->groups / own[1].groups - own->chance, 0);
        best = fmax(best, 2 * (sqrt(sum.late_gaps) - sqrt(sum.chance / 2 + 1)));
    }
    return best;
}

static double gain_at_best_span(const struct gaps *gaps, int *clearest)
{
    double best_gain = 0;
    for (int index = 0; index < SPANS; index += 2) {
        if (gaps_within(gaps, span_at(gaps, index)) <= MOST_BURSTS)
            continue;
        struct stretches stretches;
        find_stretches(gaps, span_at(gaps, index), &stretches);
        const double gain = gain_over_chance(&stretches);
        *clearest = gain > best_gain ? index : *clearest;
        best_gain = fmax(gain, best_gain);
    }
    return best_gain;
}

struct clusters clusters_measure(const struct tpar_record *record, size_t first, size_t last,
                                 enum arrivals arrivals)
{
    if (record->is_charge || record->is_bunched)
        return NO_CLUSTERS;
    struct gaps gaps;
    int clearest = 0;
    find_gaps(record, first, last, FIRST_GAPS, &gaps);
    double best_gain = gain_at_best_span(&gaps, &clearest);
    if (best_gain > SUSPECT_GAIN && gaps.count == FIRST_GAPS) {
        find_gaps(record, first, last, MOST_GAPS, &gaps);
        best_gain = gain_at_best_span(&gaps, &clearest);
    }
    if (best_gain < CLUSTER_GAIN)
        return (struct clusters){1, 0, 1, .are_suspected = best_gain > SUSPECT_GAIN};

    struct stretches stretches;
    struct clusters each[SPANS + 2];
    int best = clearest;
    for (int index = 0; index < SPANS + 2; index++) {
        find_stretches(&gaps, span_at(&gaps, index), &stretches);
        if (index == clearest && !groups_are_alike(&stretches))
            return NO_CLUSTERS;
        each[index] = estimate(&stretches, span_at(&gaps, index), arrivals);
        const double sigmas = index == best + 1 ? NEXT_SPAN_SIGMAS : FARTHER_SPAN_SIGMAS;
        if (index > best && index < SPANS && late_excess(&stretches) > sigmas)
            best = index;
    }
    /* Where the last doubling found much, the next is bound to hold the rest of a tail. */
    if (best > 0 && isfinite(each[best + 1].size_error) &&
        log(each[best].size / each[best - 1].size) > TAIL_SHARE * log(each[best].size))
        best++;

    /* As much may lie beyond the span as the last doubling found, unless the next finds less. */
    struct clusters found = each[best];
    const double latest = best > 0 ? log(found.size / each[best - 1].size) : 0;
    const double next = hypot(log(each[best + 1].size / found.size), each[best + 1].size_error);
    found.size_error = hypot(found.size_error, fmin(fabs(latest), next));
    return found;
}
