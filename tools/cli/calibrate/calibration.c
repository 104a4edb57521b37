/* The order in which the estimators run, each on what the earlier ones found. */
#include "tools/cli/calibrate/calibration.h"

#include <gsl/gsl_statistics_double.h>
#include <stdlib.h>

#include "proto/memory.h"

#define OUTLIER_SIGMAS 6.0
#define OUTLIER_CHI_SQUARED 8.0 /* Over the usual shot's. */
#define MAD_TO_SIGMA 1.4826
#define CURVE_SIGMAS 4.0          /* For an effect that only the curve's shape shows. */
#define REGULAR_NOISE 0.9         /* Of that of random arrivals. */
#define SCATTERING_SPACINGS 100.0 /* A delay of so many makes arrivals random. */
#define FEWEST_WITNESSES 8.0
#define LEAST_FADING 0.05 /* Over a Debye cylinder; less could be an error of the model. */

/* Of the counts that are restored: the pairs beside a dead time are not quite those within it. */
#define RESTORING_ERROR 0.04

struct job {
    struct shot_set *shots;
    struct measurements found;
    shot_dropper *drop;
    void *context;
};

static double stated_number(const struct settings *settings, const char *key)
{
    return settings_is_chosen(settings, key) ? settings_number(settings, key) : NAN;
}

static struct stated read_stated(const struct settings *settings)
{
    const bool is_paralysable = settings_flag(settings, "detector.paralysable");
    struct stated stated = {.paralysis = is_paralysable ? PARALYSIS_YES : PARALYSIS_NO};
    if (!settings_is_chosen(settings, "detector.paralysable"))
        stated.paralysis = PARALYSIS_UNTOLD;
    for (int i = 0; i < QUANTITY_COUNT; i++)
        stated.values[i] =
            quantity_kinds[i].setting ? stated_number(settings, quantity_kinds[i].setting) : NAN;
    return stated;
}

static double median_of(double *values, size_t count)
{
    return gsl_stats_median(values, 1, count);
}

/* The shot whose curve or yield is least like the others', if it stands far out. */
static size_t find_outlier(const struct job *job, const char **reason)
{
    const size_t count = job->shots->count;
    struct shot_verdict *verdicts = memory_new(count, sizeof *verdicts);
    double *values = memory_new(count, sizeof *values), most = 1;
    for (size_t i = 0; i < count; i++) {
        verdicts[i] = mean_curve_verdict(job->shots->each[i], &job->found.curve);
        values[i] = verdicts[i].chi_squared;
    }
    const double usual = median_of(values, count);
    for (size_t i = 0; i < count; i++)
        values[i] = verdicts[i].log_yield.value;
    const double middle = median_of(values, count);
    for (size_t i = 0; i < count; i++)
        values[i] = fabs(verdicts[i].log_yield.value - middle);
    const double spread = MAD_TO_SIGMA * median_of(values, count);

    size_t worst = count;
    for (size_t i = 0; count >= 4 && i < count; i++) {
        const struct estimate yield = verdicts[i].log_yield;
        const double by_shape = verdicts[i].chi_squared / usual / OUTLIER_CHI_SQUARED;
        const double by_yield = fabs(yield.value - middle) / OUTLIER_SIGMAS /
                                fmax(spread, yield.error * sqrt(fmax(usual, 1)));
        if (fmax(by_shape, by_yield) <= most)
            continue;
        most = fmax(by_shape, by_yield);
        worst = i;
        *reason = by_shape > 1 ? "its curve fits far worse than the others'"
                               : "its signal for each escape is far from the others'";
    }
    free(values);
    free(verdicts);
    return worst;
}

static bool drop_outlier(struct job *job)
{
    struct shot_set *shots = job->shots;
    const char *reason = NULL;
    const size_t index = find_outlier(job, &reason);
    if (index == shots->count)
        return false;
    job->drop(job->context, shots->each[index], reason);
    warm_shot_free(shots->each[index]);
    shots->count--;
    for (size_t i = index; i < shots->count; i++)
        shots->each[i] = shots->each[i + 1];
    return true;
}

static bool fit_curve(struct job *job)
{
    return mean_curve_fit(job->shots, &job->found.curve);
}

static bool refit_with(struct job *job, enum shared_term term, struct estimate prior)
{
    struct mean_curve *curve = &job->found.curve;
    curve->priors[term] = prior;
    curve->terms[term].value = prior.value;
    return fit_curve(job);
}

/* Frees a held term if the curve calls for it. */
static bool free_if_seen(struct job *job, enum shared_term term, double least)
{
    const struct estimate seen = job->found.curve.terms[term];
    return !(seen.value > fmax(CURVE_SIGMAS * seen.error, least)) ||
           refit_with(job, term, (struct estimate){seen.value, INFINITY});
}

/* A first fit, for the rates that the other estimators need. */
static bool begin(struct job *job)
{
    struct measurements *found = &job->found;
    const struct warm_shot *first = job->shots->each[0];
    const double *stated = found->stated.values;
    const bool is_charge = readout_is_charge(first->readout);
    const double per_V = stated[QUANTITY_BACKGROUND], halving = stated[QUANTITY_SATURATION];
    const double dark_per_s = isnan(stated[QUANTITY_DARK_RATE]) ? per_V * first->speed_V_per_s
                                                                : stated[QUANTITY_DARK_RATE];
    found->curve = (struct mean_curve){
        .priors = {[LOG_YIELD] = {0, INFINITY}, [FADING] = {halving > 0 ? 1 / halving : 0}},
        .fano = 1,
        .holds_dark = is_charge || !isnan(dark_per_s),
        .dark_per_s = is_charge || isnan(dark_per_s) ? 0 : dark_per_s,
    };
    mean_curve_begin(job->shots, &found->curve);
    bool has_fit = fit_curve(job);
    while (drop_outlier(job))
        has_fit = fit_curve(job);
    return has_fit;
}

static bool settle_tail(struct job *job, bool expects_delay)
{
    struct measurements *found = &job->found;
    const double stated_s = found->stated.values[QUANTITY_RESPONSE_TIME];
    if (job->shots->each[0]->has_clock)
        found->tail = tail_measure(job->shots, expects_delay);
    const bool is_measured = found->tail.verdict == TAIL_MEASURED;
    found->tail_s = !isnan(stated_s) ? stated_s : is_measured ? found->tail.time_s.value : 0;
    return refit_with(job, SQUARED_TAIL, (struct estimate){pow(found->tail_s, 2), 0});
}

static void measure_clusters(struct job *job)
{
    struct measurements *found = &job->found;
    found->fano = fano_measure(job->shots, found->tail_s);
    found->curve.fano = fmax(found->fano.whole.value, 1);
    found->cluster_size = (struct estimate){1, INFINITY};
    if (readout_has_gaps(job->shots->each[0]->readout) &&
        found->fano.slow.value <= 2 * found->fano.slow.error)
        found->cluster_size = gaps_cluster_size(job->shots, &found->edge);
}

/* Escapes that nothing scatters keep a least distance, which looks like a dead time. */
static bool edge_could_be_escapes(const struct job *job)
{
    const struct measurements *found = &job->found;
    double spacing_s = INFINITY;
    for (size_t i = 0; i < job->shots->count; i++)
        spacing_s = fmin(spacing_s, warm_shot_spacing_s(job->shots->each[i]));
    return found->tail_s == 0 && found->aftermath.cluster_per_s == 0 &&
           found->edge.time_s.value < 1.25 * spacing_s &&
           gaps_dark_witnesses(job->shots, &found->edge) < FEWEST_WITNESSES;
}

static bool restore_by_gaps(struct job *job, double dead_s)
{
    struct measurements *found = &job->found;
    const struct gap_edge *edge = &found->edge;
    const struct warm_shot *first = job->shots->each[0];
    const bool are_scattered = fmax(found->tail_s, warm_shot_bounce_s(first)) >
                               SCATTERING_SPACINGS * warm_shot_spacing_s(first);
    found->paralysis = found->stated.paralysis;
    if (found->paralysis == PARALYSIS_UNTOLD)
        found->paralysis =
            gaps_tell_paralysis(job->shots, edge, found->aftermath.cluster_per_s, are_scattered);
    /* A paralysable dead time makes the hazard rise too, but hides no fewer for that. */
    if (found->paralysis == PARALYSIS_YES)
        found->aftermath.within.value = 1;
    gaps_restore(job->shots, edge, dead_s, &found->aftermath, found->paralysis == PARALYSIS_YES);

    double counts = 0, hidden = 0;
    FOR_EACH_BIN (job->shots, shot, bin) {
        counts += bin->counts;
        hidden += bin->restored - bin->counts;
    }
    /* Whether a hidden count has afterpulses cannot be seen. */
    const double by_clusters = found->aftermath.cluster_per_s * dead_s;
    const double by_paralysis = found->paralysis == PARALYSIS_UNTOLD ? hidden / counts / 3 : 0;
    const double share = hypot(RESTORING_ERROR, hypot(fmin(by_clusters, 0.3), by_paralysis));
    const double error_s = isnan(found->stated.values[QUANTITY_DEAD_TIME]) ? edge->time_s.error : 0;
    return refit_with(
        job, LOST_TIME,
        (struct estimate){
            0, hypot(hypot(share, found->aftermath.within.error / 2) * dead_s, error_s)});
}

/* The counts that are lost lie between those of random arrivals and those of even escapes. */
static bool fit_lost_time(struct job *job, struct estimate prior_s)
{
    struct measurements *found = &job->found;
    struct mean_curve *curve = &found->curve;
    curve->has_even_escapes = false;
    if (!refit_with(job, LOST_TIME, prior_s))
        return false;
    const struct mean_curve random = *curve;
    curve->has_even_escapes = true;
    if (!fit_curve(job))
        return false;
    found->evenness_error = fabs(curve->terms[LOG_YIELD].value - random.terms[LOG_YIELD].value) / 2;
    return true;
}

static bool settle_edge(struct job *job, double stated_s)
{
    struct measurements *found = &job->found;
    found->aftermath = gaps_aftermath(job->shots, &found->edge);
    found->is_edge_of_escapes = false;
    if (edge_could_be_escapes(job)) {
        if (!fit_lost_time(job, (struct estimate){0, INFINITY}))
            return false;
        const struct estimate lost_s = found->curve.terms[LOST_TIME];
        found->is_edge_of_escapes =
            lost_s.value < fmax(2.5 * lost_s.error, found->edge.time_s.value / 3);
        found->curve.has_even_escapes = false;
        found->evenness_error = 0;
    }
    if (!found->is_edge_of_escapes)
        return restore_by_gaps(job, stated_s > 0 ? stated_s : found->edge.time_s.value);

    /* Unless the curve rules a dead time out, the yield must allow for one. */
    const double error_s = found->curve.terms[LOST_TIME].error, edge_s = found->edge.time_s.value;
    return refit_with(job, LOST_TIME, (struct estimate){0, error_s < edge_s / 4 ? 0 : edge_s / 3});
}

static bool settle_dead_time(struct job *job)
{
    const struct gap_edge *edge = &job->found.edge;
    const double stated_s = job->found.stated.values[QUANTITY_DEAD_TIME];
    const bool has_gaps = job->shots->each[0]->readout == READOUT_TIMES;
    if (stated_s == 0)
        return fit_curve(job);
    if (has_gaps && !edge->is_zero)
        return settle_edge(job, stated_s);
    if (stated_s > 0)
        return fit_lost_time(job, (struct estimate){stated_s, RESTORING_ERROR * stated_s});
    if (job->shots->each[0]->readout == READOUT_PULSES)
        return fit_lost_time(job, edge->time_s);
    return fit_lost_time(job, (struct estimate){0, has_gaps ? edge->clear_s / 3 : INFINITY});
}

static bool settle_shape(struct job *job)
{
    const struct measurements *found = &job->found;
    const struct warm_shot *shot = job->shots->each[0];
    const double cylinder = model_cylinder_counts(&shot->model, shot->parameters.thermal_V);
    const bool knows_tail = !isnan(found->stated.values[QUANTITY_RESPONSE_TIME]) ||
                            found->tail.verdict == TAIL_MEASURED ||
                            found->tail.verdict == TAIL_TOO_FAST;
    return (knows_tail || !shot->has_clock ||
            free_if_seen(job, SQUARED_TAIL, pow(0.2 * warm_shot_thermal_s(shot), 2))) &&
           (!isnan(found->stated.values[QUANTITY_SATURATION]) ||
            free_if_seen(job, FADING, LEAST_FADING / cylinder));
}

/* The centre of the escapes against the ramp's speed. */
static void measure_lag(struct job *job)
{
    struct measurements *found = &job->found;
    const struct shot_set *shots = job->shots;
    struct equations equations = {0};
    bool has_speeds = false;
    for (size_t i = 0; i < shots->count; i++) {
        struct warm_shot *shot = shots->each[i];
        shot->escape_centre_V = mean_curve_verdict(shot, &found->curve).centre_V;
        has_speeds |= !warm_shots_share_speed(shot, shots->each[0]);
        const struct estimate centre = shot->escape_centre_V;
        equations_add(&equations,
                      &(struct observation){{1, -shot->speed_V_per_s},
                                            centre.value - shots->each[0]->escape_centre_V.value,
                                            pow(centre.error, -2)});
    }
    found->lag_s = (struct estimate){0, INFINITY};
    if (!has_speeds || shots->count < 4)
        return;
    equations_fit(&equations, 0);
    equations_fit(&equations, 1);
    found->lag_s = equations_estimate(&equations, 1);
    found->lag_s.error *=
        sqrt(fmax(equations_chi_squared(&equations) / (double)(shots->count - 2), 1));
    found->onset_V =
        shots->each[0]->escape_centre_V.value + equations_estimate(&equations, 0).value;
}

/* Whether the shot noise falls past the bend by more than the dead time explains. */
static bool shows_regularity(const struct job *job)
{
    double recorded = 0, arrived = 0;
    FOR_EACH_BIN (job->shots, shot, bin) {
        recorded += bin->fitted;
        arrived += bin->plasma + bin->dark;
    }
    return job->found.tail.bend_over_rise < REGULAR_NOISE * pow(recorded / arrived, 2);
}

static bool settle_detector(struct job *job, bool expects_delay)
{
    if (!settle_tail(job, expects_delay))
        return false;
    if (readout_is_charge(job->shots->each[0]->readout))
        return true;
    measure_clusters(job);
    return settle_dead_time(job);
}

/* A delay of each particle by itself shows only faintly. But if there is none, that shows well. */
static bool look_for_delay(struct job *job)
{
    struct tail *tail = &job->found.tail;
    const bool is_charge = readout_is_charge(job->shots->each[0]->readout);
    const bool has_found = tail->verdict == TAIL_MEASURED && (!is_charge || tail->shorter_s > 0);
    if (!job->shots->each[0]->has_clock || has_found ||
        (tail->verdict != TAIL_UNSEEN && shows_regularity(job)))
        return true;
    if (!settle_detector(job, true))
        return false;
    job->found.may_have_delay = is_charge && tail->shorter_s == 0;
    if (tail->verdict == TAIL_TOO_FAST && !is_charge)
        tail->verdict = TAIL_UNSEEN;
    return true;
}

static bool estimate_all(struct job *job)
{
    const enum readout readout = job->shots->each[0]->readout;
    if (!begin(job))
        return false;
    if (readout_has_gaps(readout))
        job->found.edge = gaps_find_edge(job->shots);
    if (!settle_detector(job, false) || !look_for_delay(job) || !settle_shape(job))
        return false;
    if (!readout_is_charge(readout))
        measure_clusters(job);
    measure_lag(job);
    return true;
}

bool calibration_make(struct shot_set *shots, const struct settings *settings, shot_dropper *drop,
                      void *context, struct calibration *calibration, struct error *error)
{
    struct job job = {shots, {.stated = read_stated(settings)}, drop, context};
    if (!estimate_all(&job))
        return FAIL(error, "no one detector and escape curve fit these shots; look at them with "
                           "tpar fit --svg, and check the plasma's description");
    findings_conclude(shots, &job.found, calibration);
    if (readout_has_gaps(shots->each[0]->readout) && shots->each[0]->has_clock) {
        const struct finding *dead = &calibration->findings[QUANTITY_DEAD_TIME];
        gaps_view(shots, &job.found.edge,
                  dead->standing == STANDING_BELOW ? 0 : dead->estimate.value, &calibration->gaps);
    }
    return true;
}
