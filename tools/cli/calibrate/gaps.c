#include "tools/cli/calibrate/gaps.h"

#include <gsl/gsl_sf_lambert.h>

#include "tools/cli/calibrate/evenness.h"

#define LOW_DEAD_SHARE 0.05  /* Up to this, the hazard is linear in the rate. */
#define FEWEST_EXPECTED 20.0 /* Close gaps in a bin, for its own hazard to be worth using. */
#define MOST_DEAD_SHARE 0.8
#define LOW_OVERLAP 0.25      /* Counts expected within a cluster's span. */
#define CLUSTER_ERROR 0.006   /* Of a size, from going to zero rate by a line. */
#define RANDOM_TOLERANCE 0.06 /* On the hazard of arrivals that pass for random. */

enum {
    MOST_SPANS = 16 /* Each twice the last. */
};

enum {
    DARK_TERM,
    PLASMA_TERM,
    RATE_TERM
};

/* Of the gaps that follow a bin's counts, those between two lengths. */
struct gap_tally {
    double all, reached, ended;
    double exposure_s; /* Spent between the two. */
};

static struct gap_tally tally(const struct warm_shot *shot, const struct shot_bin *bin,
                              double from_s, double to_s)
{
    const double *time_s = shot->totals.time_s;
    struct gap_tally sum = {0};
    for (size_t i = bin->from.mark + 1; i <= bin->to.mark && i + 1 < shot->totals.count; i++) {
        const double gap_s = time_s[i + 1] - time_s[i];
        sum.all++;
        if (gap_s < from_s)
            continue;
        sum.reached++;
        sum.ended += gap_s < to_s;
        sum.exposure_s += fmin(gap_s, to_s) - from_s;
    }
    return sum;
}

static double rate_of(const struct shot_bin *bin)
{
    return bin->fitted > 0 ? bin->fitted / bin_duration_s(bin) : 0;
}

/* About one dead time, in whole ticks of a coarse clock. */
static double window_s(const struct gap_edge *edge)
{
    const double step_s = edge->tick_s;
    return step_s * fmax(round(edge->time_s.value / step_s), 1);
}

/* In the window that follows the edge. */
static struct gap_tally tally_after(const struct warm_shot *shot, const struct shot_bin *bin,
                                    const struct gap_edge *edge)
{
    return tally(shot, bin, edge->clear_s, edge->clear_s + window_s(edge));
}

/* Dark counts may lack the plasma's clusters, so each has its own term. */
static struct observation at_low_rate(const struct shot_bin *bin, double value, double weight)
{
    const double plasma = bin->plasma / (bin->plasma + bin->dark);
    return (struct observation){
        {[DARK_TERM] = 1 - plasma, [PLASMA_TERM] = plasma, [RATE_TERM] = rate_of(bin)},
        value,
        weight};
}

static struct estimate plasma_at_zero_rate(struct regression *regression)
{
    const struct estimate estimate =
        regression_at(regression, (const double[MOST_TERMS]){[PLASMA_TERM] = 1});
    regression_free(regression);
    return estimate;
}

double gaps_dark_witnesses(const struct shot_set *shots, const struct gap_edge *edge)
{
    double pairs = 0;
    FOR_EACH_BIN (shots, shot, bin)
        pairs += (2 * bin->plasma + bin->dark) * bin->dark * edge->time_s.value / 2 /
                 fmax(bin_duration_s(bin), edge->clear_s);
    return pairs;
}

double gaps_cluster_hazard(const struct shot_set *shots, const struct gap_edge *edge)
{
    struct regression regression = {0};
    FOR_EACH_BIN (shots, shot, bin) {
        if (!(rate_of(bin) > 0 && rate_of(bin) * edge->time_s.value < LOW_DEAD_SHARE))
            continue;
        const struct gap_tally close = tally_after(shot, bin, edge);
        const double variance = rate_of(bin) + 0.01 / window_s(edge);
        if (close.exposure_s > 0)
            regression_add(&regression, at_low_rate(bin, close.ended / close.exposure_s,
                                                    close.exposure_s / variance));
    }
    const struct estimate hazard = plasma_at_zero_rate(&regression);
    return hazard.value > 2 * hazard.error ? hazard.value : 0;
}

/* After a plain dead time, random arrivals come at their true rate. A paralysable one may go on
 * for up to another, so in the window their hazard is less, by this times the dead share. */
static double paralysed_lack(const struct gap_edge *edge)
{
    const double left = fmax(2 - edge->clear_s / edge->time_s.value, 0);
    return left * left / 2 * edge->time_s.value / window_s(edge);
}

/* Arrivals for each count, where `hazard` come in each dead time's worth of the window. */
static double gain_of(double hazard, const struct gap_edge *edge, bool is_paralysable)
{
    if (!is_paralysable || hazard <= 0)
        return 1 + hazard;
    const double dead_share = hazard / (1 + (1 - paralysed_lack(edge)) * hazard);
    return exp(-gsl_sf_lambert_W0(-fmin(dead_share, 1 / M_E - 1e-3)));
}

/* Arrivals within a dead time, over those in the window after it. */
static double within_over_after(const struct warm_shot *shot, const struct shot_bin *bin,
                                const struct gap_edge *edge, const struct dead_time *dead)
{
    const struct evenness evenness = evenness_of(shot, dead->tail_s);
    const double per_s = bin->plasma / warm_shot_yield(shot) / bin_duration_s(bin);
    return evenness_pairs(evenness, per_s, 0, dead->time_s) /
           evenness_pairs(evenness, per_s, edge->clear_s, edge->clear_s + window_s(edge));
}

double gaps_restore(const struct shot_set *shots, const struct gap_edge *edge,
                    const struct dead_time *dead)
{
    double hidden = 0, evaded = 0;
    FOR_EACH_BIN (shots, shot, bin) {
        const double dead_share = fmin(rate_of(bin) * dead->time_s, MOST_DEAD_SHARE);
        const struct gap_tally close = tally_after(shot, bin, edge);
        double hazard = dead_share / (1 - dead_share), within = 1;
        if (bin->fitted * dead_share > FEWEST_EXPECTED && close.exposure_s > 0) {
            hazard = dead->time_s * (close.ended / close.exposure_s - dead->cluster_per_s);
            within = within_over_after(shot, bin, edge, dead);
        }
        const double lost = bin->counts * (gain_of(hazard, edge, dead->is_paralysable) - 1);
        bin->restored = bin->counts + within * lost;
        hidden += lost;
        evaded += (1 - within) * lost;
    }
    return hidden > 0 ? evaded / hidden : 0;
}

enum paralysis gaps_tell_paralysis(const struct shot_set *shots, const struct gap_edge *edge,
                                   double cluster_per_s, bool are_scattered)
{
    struct regression regression = {0};
    FOR_EACH_BIN (shots, shot, bin) {
        const double dead_share = rate_of(bin) * edge->time_s.value;
        const struct gap_tally close = tally_after(shot, bin, edge);
        const double plain_per_s = rate_of(bin) / (1 - dead_share);
        if (dead_share > 0.01 && dead_share < MOST_DEAD_SHARE && close.exposure_s > 0)
            regression_add(
                &regression,
                (struct observation){{1, dead_share},
                                     (close.ended / close.exposure_s - cluster_per_s) / plain_per_s,
                                     close.exposure_s * plain_per_s * plain_per_s /
                                         (plain_per_s + cluster_per_s)});
    }
    const struct estimate level = regression_at(&regression, (const double[MOST_TERMS]){1});
    /* Arrivals that are known to be random fix the level, and so sharpen the slope. */
    if (are_scattered && cluster_per_s * edge->time_s.value < 0.01)
        regression_add(&regression, (struct observation){{1}, 1, pow(RANDOM_TOLERANCE / 10, -2)});
    const struct estimate slope = regression_at(&regression, (const double[MOST_TERMS]){0, 1});
    regression_free(&regression);
    const double from_plain = fabs(slope.value) / slope.error;
    const double from_paralysed = fabs(slope.value + paralysed_lack(edge)) / slope.error;
    const double nearer = fmin(from_plain, from_paralysed),
                 further = fmax(from_plain, from_paralysed);
    if (!(fabs(level.value - 1) < RANDOM_TOLERANCE && further > nearer + 2 && further > 3 &&
          nearer < fmax(3, further / 3)))
        return PARALYSIS_UNTOLD;
    return from_plain < from_paralysed ? PARALYSIS_NO : PARALYSIS_YES;
}

/* The share of counts that end a cluster, if none has a gap of more than `span_s`. */
static struct estimate last_share(const struct shot_set *shots, double span_s, double guess)
{
    struct regression regression = {0};
    FOR_EACH_BIN (shots, shot, bin) {
        const double overlap = rate_of(bin) * span_s;
        if (!(overlap > 0 && overlap < LOW_OVERLAP))
            continue;
        const struct gap_tally gaps = tally(shot, bin, span_s, span_s);
        const double unbroken = exp(-guess * overlap), chance = guess * unbroken;
        if (gaps.all > 0)
            regression_add(&regression, at_low_rate(bin, gaps.reached / gaps.all / unbroken,
                                                    gaps.all / (chance * (1 - chance) + 1e-3)));
    }
    return plasma_at_zero_rate(&regression);
}

struct estimate gaps_cluster_size(const struct shot_set *shots, const struct gap_edge *edge)
{
    /* The span is the first after which the share stays the same, as far as can be seen. */
    struct estimate shares[MOST_SPANS] = {0};
    size_t count = 0, chosen = 0;
    for (double guess = 1; count < MOST_SPANS; count++) {
        const double span_s = ldexp(fmax(2 * edge->clear_s, 200e-9), (int)count);
        shares[count] = last_share(shots, span_s, guess);
        if (!(shares[count].error < 0.1 * shares[count].value))
            break;
        guess = fmin(shares[count].value, 1);
        while (shares[chosen].value - shares[count].value > 2.5 * shares[count].error)
            chosen++;
    }
    if (chosen + 2 >= count)
        return (struct estimate){1, INFINITY};
    const struct estimate share = shares[chosen + 1];
    return (struct estimate){1 / share.value,
                             hypot(share.error / share.value, CLUSTER_ERROR) / share.value};
}

void gaps_view(const struct shot_set *shots, const struct gap_edge *edge, double dead_s,
               struct gap_view *view)
{
    const double width_s = edge->tick_s * fmax(round(edge->clear_s / 6 / edge->tick_s), 1);
    *view = (struct gap_view){GAP_VIEW_BINS};
    for (size_t i = 0; i <= GAP_VIEW_BINS; i++)
        view->edges_s[i] = (double)i * width_s - edge->tick_s / 2;
    FOR_EACH_BIN (shots, shot, bin) {
        const double *time_s = shot->totals.time_s;
        for (size_t i = bin->from.mark + 1; i <= bin->to.mark && i + 1 < shot->totals.count; i++) {
            const double place = (time_s[i + 1] - time_s[i] - view->edges_s[0]) / width_s;
            if (place < GAP_VIEW_BINS)
                view->gaps[(size_t)place]++;
        }
        const double per_s = rate_of(bin) / (1 - fmin(rate_of(bin) * dead_s, MOST_DEAD_SHARE));
        for (size_t i = 0; i < GAP_VIEW_BINS; i++)
            view->random[i] += bin->counts * (exp(-per_s * fmax(view->edges_s[i] - dead_s, 0)) -
                                              exp(-per_s * fmax(view->edges_s[i + 1] - dead_s, 0)));
    }
}
