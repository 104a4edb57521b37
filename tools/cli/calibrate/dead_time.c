#include "tools/cli/calibrate/dead_time.h"

#include "tools/cli/calibrate/evenness.h"

#define SCATTERING_SPACINGS 100.0 /* A delay of so many makes arrivals random. */
#define IMPOSSIBLE_EDGES 3.0
#define LEAST_FADING 0.05 /* Over a Debye cylinder; less could be an error of the model. */
#define FADING_SIGMAS 4.0
#define FEWEST_WITNESSES 8.0

/* Of the counts that are restored: the pairs beside a dead time are not quite those within it. */
#define RESTORING_ERROR 0.04

/* The second order of the dead time's loss depends on its kind, and looks like a fading. */
bool dead_time_look_for_fading(const struct shot_set *shots, struct measurements *found)
{
    const double least =
        (LEAST_FADING + pow(shot_set_lost_share(shots), 2)) / warm_shot_cylinder(shots->each[0]);
    const struct estimate seen = found->curve.terms[FADING];
    if (!isnan(found->stated.values[QUANTITY_SATURATION]) ||
        !(seen.value > fmax(FADING_SIGMAS * seen.error, least)))
        return true;
    return mean_curve_refit(shots, &found->curve, FADING, (struct estimate){seen.value, INFINITY});
}

/* The curve would sooner break a narrow prior on the lost time than leave a fading unexplained. */
static bool rule_on_fading(const struct shot_set *shots, struct measurements *found, double lost_s)
{
    return mean_curve_refit(shots, &found->curve, LOST_TIME, (struct estimate){lost_s, 0}) &&
           dead_time_look_for_fading(shots, found);
}

/* Escapes that nothing scatters keep a least distance, which looks like a dead time. */
static bool edge_could_be_escapes(const struct shot_set *shots, const struct measurements *found)
{
    double spacing_s = INFINITY;
    for (size_t i = 0; i < shots->count; i++)
        spacing_s = fmin(spacing_s, warm_shot_spacing_s(shots->each[i]));
    const double spacings = found->edge.time_s.value / spacing_s;
    return found->tail_s == 0 && found->cluster_per_s == 0 && spacings > 0.5 && spacings < 1.25 &&
           gaps_dark_witnesses(shots, &found->edge) < FEWEST_WITNESSES;
}

/* Of the restored counts, as a share of them. */
static double restoring_error(const struct shot_set *shots, const struct measurements *found,
                              double dead_s)
{
    double counts = 0, hidden = 0;
    FOR_EACH_BIN (shots, shot, bin) {
        counts += bin->counts;
        hidden += bin->restored - bin->counts;
    }
    const double by_paralysis = found->paralysis == PARALYSIS_UNTOLD ? hidden / counts / 3 : 0;
    /* Whether a hidden count has afterpulses cannot be seen. */
    const double by_clusters = fmin(found->cluster_per_s * dead_s, 0.3);
    return hypot(RESTORING_ERROR, hypot(by_paralysis, by_clusters));
}

static bool restore_by_gaps(const struct shot_set *shots, struct measurements *found, double dead_s)
{
    const struct gap_edge *edge = &found->edge;
    const struct evenness evenness = evenness_of(shots->each[0], found->tail_s);
    const bool are_scattered = evenness.scatter_s > SCATTERING_SPACINGS * evenness.spacing_s;
    found->paralysis = found->stated.paralysis;
    if (found->paralysis == PARALYSIS_UNTOLD)
        found->paralysis = gaps_tell_paralysis(shots, edge, found->cluster_per_s, are_scattered);
    const struct dead_time dead = {dead_s, found->paralysis == PARALYSIS_YES, found->cluster_per_s,
                                   found->tail_s};
    const double evaded = gaps_restore(shots, edge, &dead);

    /* A real plasma's arrivals may be scattered more than its bounce says. */
    const double share = hypot(restoring_error(shots, found, dead_s), evaded);
    const double edge_error_s =
        isnan(found->stated.values[QUANTITY_DEAD_TIME]) ? edge->time_s.error : 0;
    return rule_on_fading(shots, found, 0) &&
           mean_curve_refit(shots, &found->curve, LOST_TIME,
                            (struct estimate){0, hypot(share * dead_s, edge_error_s)});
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
    found->cluster_per_s = gaps_cluster_hazard(shots, &found->edge);
    found->is_edge_of_escapes = edge_could_be_escapes(shots, found);
    if (found->is_edge_of_escapes) {
        /* The curve says what a dead time would be, if it were freed. */
        found->curve.has_even_escapes = true;
        if (!mean_curve_refit(shots, &found->curve, LOST_TIME, (struct estimate){0, 0}))
            return false;
        const struct estimate lost_s = found->curve.terms[LOST_TIME];
        found->curve.has_even_escapes = false;
        /* Far more than the gaps allow is a fading gain, which is fitted later. */
        if (lost_s.value > IMPOSSIBLE_EDGES * found->edge.time_s.value)
            return true;
        found->is_edge_of_escapes =
            lost_s.value < fmax(2.5 * lost_s.error, found->edge.time_s.value / 3);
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
        return rule_on_fading(shots, found, stated_s) &&
               fit_lost_time(shots, found, (struct estimate){stated_s, RESTORING_ERROR * stated_s});
    if (shots->each[0]->readout == READOUT_PULSES)
        return fit_lost_time(shots, found, edge->time_s);
    return fit_lost_time(shots, found,
                         (struct estimate){0, has_gaps ? edge->clear_s / 3 : INFINITY});
}
