/* Ramps, steps and corners all move one way, so a glitch is sought only at a turn: a jump against
 * the last one. The reach about the turn is doubled until the two flanks beyond it lie on one
 * parabola, which becomes the bridge. A cubic would also pass through a step. */
#include "daemon/analysis/ramp/glitches.h"

#include <math.h>

#include "daemon/analysis/ramp/cubic.h"

#define GLITCH_SIGMAS 8.0 /* Out of the reach of noise, even if that is judged a quarter low. */
#define EDGE_SIGMAS 4.0   /* Noise seldom has one such point in the widest reach. */
#define APART_F 4.0       /* Flanks on one curve pass this F ratio less than once in 100. */
#define UNLIKE_FLANKS 3.0 /* As rare, for the ratio of two variances of the shortest flanks. */
#define MOST_ROUNDING_CODES 0.5

enum {
    SHORTEST_FLANK = 16,
    NOISE_POINTS = 64, /* They give the noise to an eighth. */
    SHORTEST_RAMP = 8, /* Fewer points could not give a temperature. */
};

/* Points within `reach` of the gap before `turn`, and `flank` more on each side. */
struct span {
    size_t turn, reach, flank;
};

struct bridge {
    struct cubic curve;
    double noise_codes;
};

struct glitch_search glitch_search_begin(size_t open_points)
{
    const size_t spare = open_points > SHORTEST_FLANK ? open_points - SHORTEST_FLANK : 0;
    return (struct glitch_search){
        .most_reach = spare / 2 < open_points / 4 ? spare / 2 : open_points / 4,
        .next = SHORTEST_FLANK,
    };
}

void glitch_search_drop(struct glitch_search *search, size_t count)
{
    search->next -= count;
}

static bool find_turn(struct glitch_search *search, const double *points, size_t count)
{
    while (search->next < count) {
        const size_t first = search->next;
        if (search->points_until_noise == 0) {
            const size_t known = first < NOISE_POINTS ? first : NOISE_POINTS;
            const double variance = cubic_white_variance(points + first - known, known);
            search->least_jump_codes = GLITCH_SIGMAS * sqrt(fmax(variance, ROUNDING_VARIANCE));
            search->points_until_noise = NOISE_POINTS;
        }
        const size_t due = first + search->points_until_noise, end = due < count ? due : count;
        /* Jumps the way of the last are no turn. */
        const double most_rise = search->direction > 0 ? INFINITY : search->least_jump_codes;
        const double most_fall = search->direction < 0 ? INFINITY : search->least_jump_codes;
        size_t i = first;
        while (i < end && points[i] - points[i - 1] <= most_rise &&
               points[i] - points[i - 1] >= -most_fall)
            i++;
        search->next = i;
        search->points_until_noise -= i - first;
        if (i < end) {
            search->direction = points[i] > points[i - 1] ? 1 : -1;
            return true;
        }
    }
    return false;
}

/* The flanks mirror each other, so the slope is fitted apart from the level and the bend. */
static struct cubic fit_parabola(const double *points, struct span span)
{
    const double origin = points[span.turn + span.reach], n = (double)span.flank;
    double x2 = 0, x4 = 0, even = 0, even_x2 = 0, odd_x = 0;
    for (size_t i = span.reach; i < span.reach + span.flank; i++) {
        const double x = (double)i + 0.5;
        const double after = points[span.turn + i], before = points[span.turn - 1 - i];
        const double mean = (after + before) / 2 - origin;
        x2 += x * x, x4 += x * x * x * x;
        even += mean, even_x2 += mean * x * x, odd_x += (after - before) / 2 * x;
    }
    const double bend = (n * even_x2 - x2 * even) / (n * x4 - x2 * x2);
    struct cubic curve = {{origin + (even - bend * x2) / n, odd_x / x2, bend},
                          (double)span.turn - 0.5};
    for (size_t i = span.reach; i < span.reach + span.flank; i++) {
        const size_t after = span.turn + i, before = span.turn - 1 - i;
        curve.residual_squares += pow(points[after] - cubic_at(&curve, (double)after), 2) +
                                  pow(points[before] - cubic_at(&curve, (double)before), 2);
    }
    return curve;
}

/* Whether the flanks are equally quiet, and one parabola fits them as well as a cubic each. */
static bool join_flanks(const double *points, struct span span, struct bridge *bridge)
{
    const double before =
        cubic_fit(points + span.turn - span.reach - span.flank, span.flank).residual_squares;
    const double after = cubic_fit(points + span.turn + span.reach, span.flank).residual_squares;
    const double freedom = (double)span.flank - 4, added_terms = 2 * 4 - 3;
    const double quieter = fmax(fmin(before, after) / freedom, ROUNDING_VARIANCE);
    const double variance = fmax((before + after) / (2 * freedom), ROUNDING_VARIANCE);
    if (fmax(before, after) / freedom > UNLIKE_FLANKS * quieter)
        return false;
    *bridge = (struct bridge){fit_parabola(points, span), sqrt(variance)};
    const double together = bridge->curve.residual_squares;
    return (together - before - after) / added_terms < APART_F * variance ||
           sqrt(together / (2 * freedom)) < MOST_ROUNDING_CODES;
}

static bool find_departure(const double *points, struct span span, const struct bridge *bridge,
                           struct glitch *glitch)
{
    *glitch = (struct glitch){0};
    for (size_t i = span.turn - span.reach; i < span.turn + span.reach; i++) {
        const double departure = points[i] - cubic_at(&bridge->curve, (double)i);
        if (fabs(departure) <= EDGE_SIGMAS * bridge->noise_codes)
            continue;
        glitch->first = glitch->end ? glitch->first : i;
        glitch->end = i + 1;
        glitch->lowest_codes = fmin(glitch->lowest_codes, departure);
        glitch->highest_codes = fmax(glitch->highest_codes, departure);
    }
    glitch->ramp_code = cubic_at(&bridge->curve, ((double)(glitch->first + glitch->end) - 1) / 2);
    return fmax(glitch->highest_codes, -glitch->lowest_codes) > GLITCH_SIGMAS * bridge->noise_codes;
}

/* A fast ramp that leaves a hold and returns to it is the run itself. Hum can tilt the flanks of a
 * hold, but not all that came before. */
static bool may_be_run(const double *points, struct span span, const struct bridge *bridge,
                       const struct glitch *glitch)
{
    if (glitch->end - glitch->first < SHORTEST_RAMP)
        return false;
    const double travel = bridge->curve.coefficients[1] * 2 * (double)(span.reach + span.flank);
    if (fabs(travel) < GLITCH_SIGMAS * bridge->noise_codes)
        return true;
    const double count = (double)glitch->first;
    const struct cubic past = cubic_fit(points, glitch->first);
    return fabs(cubic_at(&past, count) - cubic_at(&past, 0)) <
           GLITCH_SIGMAS * sqrt(past.residual_squares / count);
}

static struct span span_at(const struct glitch_search *search)
{
    const size_t flank = 2 * search->reach;
    return (struct span){search->next, search->reach,
                         flank > SHORTEST_FLANK ? flank : SHORTEST_FLANK};
}

static bool try_bridge(double *points, struct span span, struct glitch *glitch)
{
    struct bridge bridge;
    if (span.turn < span.reach + span.flank || !join_flanks(points, span, &bridge) ||
        !find_departure(points, span, &bridge, glitch))
        return false;
    glitch->is_bridged = !may_be_run(points, span, &bridge, glitch);
    for (size_t i = glitch->first; glitch->is_bridged && i < glitch->end; i++)
        points[i] = cubic_at(&bridge.curve, (double)i);
    return true;
}

bool glitch_search_bridge(struct glitch_search *search, double *points, size_t count,
                          struct glitch *glitch)
{
    if (search->most_reach == 0) {
        search->next = count;
        return false;
    }
    while (search->reach > 0 || find_turn(search, points, count)) {
        search->reach += search->reach == 0;
        const struct span span = span_at(search);
        if (span.turn + span.reach + span.flank > count)
            return false;
        if (try_bridge(points, span, glitch)) {
            search->next = glitch->end > span.turn ? glitch->end : span.turn + 1;
            search->reach = search->points_until_noise = 0;
            search->direction = 0;
            return true;
        }
        if (span.reach == search->most_reach)
            search->reach = 0;
        else
            search->reach =
                2 * span.reach < search->most_reach ? 2 * span.reach : search->most_reach;
    }
    return false;
}
