#include "tools/cli/calibrate/dead_time.h"

#define SCATTERING_SPACINGS 100.0 /* A delay of so many makes arrivals random. */
#define FEWEST_WITNESSES 8.0

/* Of the counts that are restored: the pairs beside a dead time are not quite those within it. */
#define RESTORING_ERROR 0.04

/* Escapes that nothing scatters keep a least distance, which looks like a dead time. */
static bool edge_could_be_escapes(const struct shot_set *shots, const struct measurements *found)
{
    double spacing_s = INFINITY;
    for (size_t i = 0; i < shots->count; i++)
        spacing_s = fmin(spacing_s, warm_shot_spacing_s(shots->each[i]));
    return found->tail_s == 0 && found->aftermath.cluster_per_s == 0 &&
           found->edge.time_s.value < 1.25 * spacing_s &&
           gaps_dark_witnesses(shots, &found->edge) < FEWEST_WITNESSES;
}

/* Of the restored counts, as a share of them. `scatter_s` is how far arrivals are scattered. */
static double restoring_error(const struct shot_set *shots, const struct measurements *found,
                              double dead_s, double scatter_s)
{
    double counts = 0, hidden = 0;
    FOR_EACH_BIN (shots, shot, bin) {
        counts += bin->counts;
        hidden += bin->restored - bin->counts;
    }
    const double by_paralysis = found->paralysis == PARALYSIS_UNTOLD ? hidden / counts / 3 : 0;
    /* Whether a hidden count has afterpulses cannot be seen. */
    const double by_clusters = fmin(found->aftermath.cluster_per_s * dead_s, 0.3);
    /* Close pairs of escapes are scarce, and a dead time as long as that dip hides its shape. */
    const double spacing_s = warm_shot_spacing_s(shots->each[0]);
    const double depth = fmin(spacing_s / scatter_s, 1), width_s = hypot(spacing_s, scatter_s);
    const double by_evenness =
        hypot(found->aftermath.within.error / 2, depth * fmin(2 * pow(dead_s / width_s, 2), 0.5));
    return hypot(hypot(RESTORING_ERROR, by_paralysis), hypot(by_clusters, by_evenness));
}

static bool restore_by_gaps(const struct shot_set *shots, struct measurements *found, double dead_s)
{
    const struct gap_edge *edge = &found->edge;
    const double scatter_s = fmax(found->tail_s, warm_shot_bounce_s(shots->each[0]));
    const bool are_scattered =
        scatter_s > SCATTERING_SPACINGS * warm_shot_spacing_s(shots->each[0]);
    found->paralysis = found->stated.paralysis;
    if (found->paralysis == PARALYSIS_UNTOLD)
        found->paralysis =
            gaps_tell_paralysis(shots, edge, found->aftermath.cluster_per_s, are_scattered);
    /* A paralysable dead time makes the hazard rise too, but hides no fewer for that. */
    if (found->paralysis == PARALYSIS_YES)
        found->aftermath.within.value = 1;
    gaps_restore(shots, edge, dead_s, &found->aftermath, found->paralysis == PARALYSIS_YES);

    const bool is_stated = !isnan(found->stated.values[QUANTITY_DEAD_TIME]);
    const double error_s = hypot(restoring_error(shots, found, dead_s, scatter_s) * dead_s,
                                 is_stated ? 0 : edge->time_s.error);
    return mean_curve_refit(shots, &found->curve, LOST_TIME, (struct estimate){0, error_s});
}

/* The counts that are lost lie between those of random arrivals and those of even escapes. */
static bool fit_lost_time(const struct shot_set *shots, struct measurements *found,
                          struct estimate prior_s)
{
    struct mean_curve *curve = &found->curve;
    curve->has_even_escapes = false;
    if (!mean_curve_refit(shots, &found->curve, LOST_TIME, prior_s))
        return false;
    const struct mean_curve random = *curve;
    curve->has_even_escapes = true;
    if (!mean_curve_fit(shots, &found->curve))
        return false;
    found->evenness_error = fabs(curve->terms[LOG_YIELD].value - random.terms[LOG_YIELD].value) / 2;
    return true;
}

static bool settle_edge(const struct shot_set *shots, struct measurements *found, double stated_s)
{
    found->aftermath = gaps_aftermath(shots, &found->edge);
    found->is_edge_of_escapes = edge_could_be_escapes(shots, found);
    if (found->is_edge_of_escapes) {
        /* The curve says what a dead time would be, if it were freed. */
        found->curve.has_even_escapes = true;
        if (!mean_curve_refit(shots, &found->curve, LOST_TIME, (struct estimate){0, 0}))
            return false;
        const struct estimate lost_s = found->curve.terms[LOST_TIME];
        found->is_edge_of_escapes =
            lost_s.value < fmax(2.5 * lost_s.error, found->edge.time_s.value / 3);
        found->curve.has_even_escapes = false;
    }
    if (!found->is_edge_of_escapes)
        return restore_by_gaps(shots, found, stated_s > 0 ? stated_s : found->edge.time_s.value);

    /* Unless the curve rules a dead time out, the yield must allow for one. */
    const double error_s = found->curve.terms[LOST_TIME].error, edge_s = found->edge.time_s.value;
    return mean_curve_refit(shots, &found->curve, LOST_TIME,
                            (struct estimate){0, error_s < edge_s / 4 ? 0 : edge_s / 3});
}

bool dead_time_settle(const struct shot_set *shots, struct measurements *found)
{
    const struct gap_edge *edge = &found->edge;
    const double stated_s = found->stated.values[QUANTITY_DEAD_TIME];
    const bool has_gaps = shots->each[0]->readout == READOUT_TIMES;
    if (stated_s == 0)
        return mean_curve_fit(shots, &found->curve);
    if (has_gaps && !edge->is_zero)
        return settle_edge(shots, found, stated_s);
    if (stated_s > 0)
        return fit_lost_time(shots, found, (struct estimate){stated_s, RESTORING_ERROR * stated_s});
    if (shots->each[0]->readout == READOUT_PULSES)
        return fit_lost_time(shots, found, edge->time_s);
    return fit_lost_time(shots, found,
                         (struct estimate){0, has_gaps ? edge->clear_s / 3 : INFINITY});
}
