#include "daemon/analysis/sweep.h"

#include <math.h>

enum {
    MAX_MEANS = 2048,
    GLITCHES_PER_OUTLINE = 128, /* The longest that is bridged is this part of it. */
    FLANK_REACHES = 4,          /* Noise on a hold passes for a ramp once in 20,000 places. */
};

/* The ramp as means of equal stretches, which tames its noise, times `sign`. */
struct outline {
    double level_V[MAX_MEANS];
    size_t count, stride;
    double sign;
};

/* A fall in an outline. */
struct fall {
    size_t top, bottom;
    double size_V;
    size_t duration; /* Between a tenth and nine tenths of the way. */
};

/* Whether the levels on both sides of one, at multiples of `reach`, all go one way. */
static bool is_within_ramp(const double *level_V, size_t index, size_t reach)
{
    size_t falls = 0, rises = 0;
    for (size_t from = index - FLANK_REACHES * reach; from < index + FLANK_REACHES * reach;) {
        const size_t to = from + (from + reach == index ? 2 * reach : reach);
        falls += level_V[to] < level_V[from];
        rises += level_V[to] > level_V[from];
        from = to;
    }
    return falls == 2 * FLANK_REACHES - 1 || rises == 2 * FLANK_REACHES - 1;
}

/* A brief excursion after which the ramp goes on as before is not one of its ends. */
static void bridge_glitches(struct outline *outline)
{
    const struct outline raw = *outline;
    const size_t reach = raw.count / GLITCHES_PER_OUTLINE + 2;
    for (size_t i = FLANK_REACHES * reach; i + FLANK_REACHES * reach < raw.count; i++) {
        const double before_V = raw.level_V[i - reach], after_V = raw.level_V[i + reach];
        if (is_within_ramp(raw.level_V, i, reach))
            outline->level_V[i] =
                fmin(fmax(raw.level_V[i], fmin(before_V, after_V)), fmax(before_V, after_V));
    }
}

static void outline_ramp(const double *volts, size_t count, double sign, struct outline *outline)
{
    *outline = (struct outline){.stride = (count + MAX_MEANS - 1) / MAX_MEANS, .sign = sign};
    for (size_t first = 0; first < count; first += outline->stride) {
        const size_t end = first + outline->stride < count ? first + outline->stride : count;
        double sum_V = 0;
        for (size_t i = first; i < end; i++)
            sum_V += volts[i];
        outline->level_V[outline->count++] = sign * sum_V / (double)(end - first);
    }
    bridge_glitches(outline);
}

static struct fall largest_fall(const struct outline *outline, size_t first, size_t end)
{
    const double *level_V = outline->level_V;
    struct fall fall = {first, first};
    for (size_t i = first, top = first; i < end; i++) {
        if (level_V[i] >= level_V[top])
            top = i;
        else if (level_V[top] - level_V[i] > fall.size_V)
            fall = (struct fall){top, i, level_V[top] - level_V[i]};
    }
    for (size_t i = fall.top; i < fall.bottom; i++) {
        const double share = (level_V[fall.top] - level_V[i]) / fall.size_V;
        fall.duration += share > 0.1 && share < 0.9;
    }
    return fall;
}

/* The most that the outline goes up again within a fall. */
static double rebound_V(const struct outline *outline, struct fall fall)
{
    double lowest_V = INFINITY, most_V = 0;
    for (size_t i = fall.top; i < fall.bottom; i++) {
        lowest_V = fmin(lowest_V, outline->level_V[i]);
        most_V = fmax(most_V, outline->level_V[i] - lowest_V);
    }
    return most_V;
}

/* How far the outline may stray from an end of the fall and still be there. A coarse converter
 * flickers by one of the fall's own steps, and hum turns it back there as it does within. */
static double flicker_V(const struct outline *outline, struct fall fall)
{
    double step_V = rebound_V(outline, fall);
    for (size_t i = fall.top; i < fall.bottom; i++)
        step_V = fmax(step_V, outline->level_V[i] - outline->level_V[i + 1]);
    return fmin(fmax(1.5 * step_V, 0.02 * fall.size_V), 0.25 * fall.size_V);
}

/* Whether the outline strays from its level at `anchor` anywhere in [first, end). */
static bool strays(const struct outline *outline, size_t anchor, size_t first, size_t end,
                   double most_V)
{
    for (size_t i = first; i < end; i++)
        if (fabs(outline->level_V[i] - outline->level_V[anchor]) > most_V)
            return true;
    return false;
}

/* The sample of stretch `index` that lies furthest in the direction of `sign`. */
static size_t extreme_sample(const double *volts, size_t count, const struct outline *outline,
                             size_t index, double sign)
{
    size_t best = index * outline->stride;
    for (size_t i = best; i < (index + 1) * outline->stride && i < count; i++)
        if (sign * volts[i] > sign * volts[best])
            best = i;
    return best;
}

static bool is_rival(struct fall other, struct fall fall)
{
    return other.size_V > 0.8 * fall.size_V && 2 * other.duration > fall.duration;
}

static bool prefers_first(struct fall first, struct fall second, double known_sign,
                          bool first_nears_zero)
{
    if (first.size_V < 0.2 * second.size_V || second.size_V < 0.2 * first.size_V)
        return first.size_V > second.size_V;
    if (known_sign != 0)
        return known_sign > 0;
    if (first.duration > 2 * second.duration || second.duration > 2 * first.duration)
        return first.duration > second.duration;
    return first_nears_zero;
}

struct sweep sweep_find(const double *volts, size_t count, double known_sign)
{
    struct outline falling, rising;
    outline_ramp(volts, count, 1, &falling);
    outline_ramp(volts, count, -1, &rising);
    const struct fall down = largest_fall(&falling, 0, falling.count);
    const struct fall up = largest_fall(&rising, 0, rising.count);
    const bool falls =
        prefers_first(down, up, known_sign,
                      fabs(falling.level_V[down.top]) >= fabs(falling.level_V[down.bottom]));
    const struct outline *outline = falls ? &falling : &rising;
    const struct fall fall = falls ? down : up;

    struct sweep sweep = {0, count, outline->sign * outline->level_V[fall.top],
                          outline->sign * outline->level_V[fall.bottom]};
    /* Noise alone goes up and down all the time. */
    double travel_V = 0;
    for (size_t i = 1; i < outline->count; i++)
        travel_V += fabs(outline->level_V[i] - outline->level_V[i - 1]);
    if (fall.size_V == 0 || travel_V > fall.size_V * fmax(4, (double)outline->count / 16)) {
        sweep.to_V = sweep.from_V;
        return sweep;
    }

    const double most_V = flicker_V(outline, fall);
    if (strays(outline, fall.top, 0, fall.top, most_V))
        sweep.first = extreme_sample(volts, count, outline, fall.top, outline->sign);
    if (strays(outline, fall.bottom, fall.bottom, outline->count, most_V))
        sweep.end = extreme_sample(volts, count, outline, fall.bottom, -outline->sign) + 1;
    sweep.is_repeated = rebound_V(outline, fall) > 0.8 * fall.size_V ||
                        is_rival(largest_fall(outline, 0, fall.top), fall) ||
                        is_rival(largest_fall(outline, fall.bottom, outline->count), fall);
    return sweep;
}
