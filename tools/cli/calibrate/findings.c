#include "tools/cli/calibrate/findings.h"

#define SEEN_SIGMAS 3.0
#define LIMIT_SIGMAS 2.0
#define MODEL_ERROR 0.003 /* Of the yield: the curve's own, and the ramp's. */
#define WORST_MISFIT 0.03
#define CLIPPING_MISFIT 0.005
#define WORST_TAIL_ERROR 0.5 /* The most that its setting takes. */
#define WORST_YIELD_ERROR 0.15
#define WORST_ERROR 0.33 /* Of any other value, as a share of it. */

const struct quantity_kind quantity_kinds[QUANTITY_COUNT] = {
    {"efficiency", "efficiency", "detector.efficiency"},
    {"counts per particle", "counts_per_particle", "detector.counts_per_particle"},
    {"counts per escape", "counts_per_escape"},
    {"Fano factor", "fano_factor", "detector.fano_factor"},
    {"dark rate", "dark_rate_per_s", "detector.dark_rate", DIMENSION_RATE},
    {"background", "background_per_V", "detector.background", DIMENSION_PER_VOLT},
    {"dead time", "dead_time_s", "detector.dead_time", DIMENSION_TIME},
    {"response time", "response_time_s", "detector.response_time", DIMENSION_TIME},
    {"saturation", "saturation_particles", "detector.saturation"},
    {"lag", "delay_s", "ramp.delay", DIMENSION_TIME},
};

#define SHOW_TAIL                                                                                  \
    "A tail shows in the shape of shots whose barrier falls by kT/q in about its time: take "      \
    "cooler or faster ones, recorded to the end of the dump."

static const char NEEDS_SPEED[] = "Lists and bins carry no times. Give --ramp-speed.";

static struct finding measured(struct estimate estimate, const char *remark)
{
    return (struct finding){STANDING_MEASURED, estimate, remark};
}

static struct finding below(double limit, const char *remark)
{
    return (struct finding){STANDING_BELOW, {limit}, remark};
}

static struct finding not_fixed(const char *remark)
{
    return (struct finding){STANDING_NOT_FIXED, .remark = remark};
}

static double upper_limit(struct estimate estimate, double least)
{
    return fmax(estimate.value, least) + LIMIT_SIGMAS * estimate.error;
}

static bool exceeds(struct estimate estimate, double level)
{
    return estimate.value - level > SEEN_SIGMAS * estimate.error;
}

static struct finding find_dark(const struct measurements *found)
{
    const struct mean_curve *curve = &found->curve;
    const double exposure_s = curve->dark_exposure_s;
    if (exposure_s == 0)
        return not_fixed("The shots show no stretch before the plasma; a list without a background "
                         "begins with its first escape. Record from 30 kT/q before the onset.");
    const struct estimate rate = {curve->dark_per_s,
                                  sqrt(found->fano.dark * (curve->dark_counts + 1)) / exposure_s};
    return exceeds(rate, 0) ? measured(rate, NULL) : below(upper_limit(rate, 0), NULL);
}

static struct finding find_dead_time(const struct warm_shot *shot, const struct measurements *found)
{
    const struct estimate lost = found->curve.terms[LOST_TIME];
    if (!shot->has_clock)
        return not_fixed(NEEDS_SPEED);
    if (!readout_has_gaps(shot->readout) && exceeds(lost, 0))
        return measured((struct estimate){lost.value, hypot(lost.error, 2 * found->evenness_error *
                                                                            lost.value)},
                        "From the curve's shape alone. Photon times would fix it, and the "
                        "efficiency, far better.");
    if (!readout_has_gaps(shot->readout))
        return below(upper_limit(lost, 0),
                     "Counts in bins have no gaps to show it. Record photon times, or add shots "
                     "at a much slower ramp.");
    if (shot->readout == READOUT_PULSES)
        return measured(lost.value > 0 ? lost : found->edge.time_s,
                        "It is the pulses' pile-up, and holds for this threshold and sample rate.");
    if (found->edge.is_zero)
        return below(found->edge.clear_s, "Counts can share a tick of the clock.");
    if (found->is_edge_of_escapes)
        return below(found->edge.clear_s,
                     "No gap is shorter, but escapes keep about that distance themselves, so "
                     "none was lost. A faster ramp or some stray light would show it.");
    return measured(found->edge.time_s,
                    found->paralysis != PARALYSIS_UNTOLD
                        ? NULL
                        : "The gaps do not tell whether it is paralysable. That needs random "
                          "arrivals, and a ramp fast enough to lose a fifth of them.");
}

static struct finding find_response(const struct warm_shot *shot, const struct measurements *found)
{
    const struct tail *tail = &found->tail;
    const struct estimate square = found->curve.terms[SQUARED_TAIL];
    if (!shot->has_clock)
        return not_fixed(NEEDS_SPEED);
    if (tail->verdict == TAIL_TOO_FAST)
        return below(tail->limit_s, NULL);
    if (tail->verdict == TAIL_OF_AFTERPULSES)
        return below(
            2 * tail->limit_s,
            "Some counts come late, as slow afterpulses do, but each particle's first is prompt.");
    if (tail->verdict == TAIL_MEASURED &&
        tail->time_s.error > WORST_TAIL_ERROR * tail->time_s.value)
        return not_fixed("There is a tail, but too few fluctuations show it. " SHOW_TAIL);
    if (tail->verdict == TAIL_MEASURED)
        return measured(
            tail->time_s,
            tail->shorter_s > 0.3 * tail->time_s.value
                ? "The signal has two time constants; this is the root of their summed "
                  "squares."
            : tail->time_s.error > 0.05 * tail->time_s.value
                ? "More shots, or each recorded to the end of its dump, would narrow it."
                : NULL);
    if (found->curve.priors[SQUARED_TAIL].error > 0 && square.error < square.value)
        return measured(
            (struct estimate){sqrt(square.value), square.error / 2 / sqrt(square.value)},
            "From the curve's shape alone, which a wrong plasma would also change.");
    if (tail->verdict != TAIL_UNSEEN)
        return not_fixed("The fluctuations are not those of an exponential tail. Look at --svg for "
                         "hum or ringing, or use a slower ramp if the tail is long.");
    return below(sqrt(upper_limit(square, 0)),
                 "Only the curve's shape limits it, as the fluctuations show nothing. " SHOW_TAIL);
}

static struct finding find_saturation(const struct warm_shot *shot,
                                      const struct measurements *found)
{
    const struct estimate fading = found->curve.terms[FADING];
    if (!shot->has_length)
        return not_fixed("It counts escapes, and so needs the plasma's length.");
    if (found->curve.priors[FADING].error > 0 && found->loses_much)
        return not_fixed("The dead time hides too much to tell. Ramp more slowly.");
    if (found->curve.priors[FADING].error > 0 && shot->ignores_ends)
        return not_fixed("The signal fades, but so would that of a real trap under Beck's model.");
    if (found->curve.priors[FADING].error > 0 && readout_is_charge(shot->readout) &&
        found->curve.misfit > CLIPPING_MISFIT)
        return not_fixed(
            "The signal fades, but not as a gain does. An amplifier may clip; look at --svg.");
    if (found->curve.priors[FADING].error > 0 && exceeds(fading, 0))
        return measured((struct estimate){1 / fading.value, fading.error / pow(fading.value, 2)},
                        "From the curve's shape alone, which a wrong plasma would also change.");
    return (struct finding){STANDING_ABOVE, {1 / upper_limit(fading, 0)}};
}

static struct finding find_lag(const struct warm_shot *shot, const struct measurements *found,
                               const struct finding *response)
{
    if (!isfinite(found->lag.time_s.error))
        return not_fixed(shot->has_times ? "It needs four or more like plasmas, at two ramp speeds."
                                         : "It needs shots with times, at two ramp speeds.");
    if (found->lag.has_two_yields)
        return not_fixed("The signal for each escape differs between the speeds. Keep the gain and "
                         "the plasma the same, and the faster ramp slow enough for the detector.");
    const bool is_in_lag = response->standing == STANDING_NOT_FIXED;
    return measured(
        (struct estimate){found->lag.time_s.value,
                          hypot(found->lag.time_s.error, response->standing == STANDING_MEASURED
                                                             ? response->estimate.error
                                                             : 0)},
        is_in_lag ? "It includes the response time, and any filter before the electrode."
                  : "It is beyond the response time, and takes the plasmas to be alike. A filter "
                    "before the electrode looks the same; if there is one, state barrier.filter.");
}

/* The mean of a Poisson number of counts that is at least one. */
static double size_of_poisson_clusters(double fano)
{
    return fano > 1 + 1e-6 ? (fano - 1) / -expm1(1 - fano) : 1;
}

static void find_clusters(const struct measurements *found, struct finding *findings)
{
    const struct estimate fano = found->fano.whole, size = found->cluster_size;
    if (isfinite(size.error) && exceeds(size, 1)) {
        findings[QUANTITY_CLUSTER_SIZE] = measured(size, NULL);
        findings[QUANTITY_FANO] =
            measured((struct estimate){fmax(fano.value, size.value), fano.error}, NULL);
    } else if (exceeds(fano, 1)) {
        /* The size lies between that of geometric clusters, and that of equal ones. */
        const double error = hypot(0.7 * fano.error, (fano.value - 1) / 5);
        findings[QUANTITY_CLUSTER_SIZE] = measured(
            (struct estimate){size_of_poisson_clusters(fano.value), error},
            "Clusters could not be seen singly, so this follows from the Fano factor, for a "
            "Poisson number of photons. A fit needs only the counts per escape.");
        findings[QUANTITY_FANO] = measured(fano, NULL);
    } else if (fano.error < WORST_ERROR) {
        const double most = upper_limit(fano, 1);
        findings[QUANTITY_CLUSTER_SIZE] =
            below(fmin(found->tail_s > 0 ? INFINITY : upper_limit(size, 1),
                       size_of_poisson_clusters(most)),
                  NULL);
        findings[QUANTITY_FANO] = below(most, NULL);
    } else {
        findings[QUANTITY_CLUSTER_SIZE] = findings[QUANTITY_FANO] =
            not_fixed("The rise has too few counts or bins. Record more shots, or in finer bins.");
    }
}

static struct finding find_yield(const struct shot_set *shots, const struct measurements *found)
{
    const struct mean_curve *curve = &found->curve;
    const struct estimate log_yield = curve->terms[LOG_YIELD], lost = curve->terms[LOST_TIME];
    const double error =
        hypot(hypot(log_yield.error, found->evenness_error), hypot(MODEL_ERROR, 2 * curve->misfit));
    for (size_t i = 0; i < shots->count; i++)
        if (!shots->each[i]->has_length)
            return not_fixed("The number of escapes follows from the plasma's length. Give "
                             "--length and --density, or describe the trap.");
    if (curve->misfit > WORST_MISFIT)
        return not_fixed("The escape curve does not fit. Check the plasma's radius and the trap's "
                         "description, and look at --svg.");
    const bool hides = curve->priors[LOST_TIME].error == INFINITY
                           ? exceeds(lost, 0)
                           : curve->priors[LOST_TIME].error > 0 && !found->edge.is_zero &&
                                 !found->is_edge_of_escapes;
    if (hides && !shots->each[0]->has_clock)
        return not_fixed("A dead time hides counts, and could not be stated with it. Give "
                         "--ramp-speed.");
    if (error > WORST_YIELD_ERROR)
        return not_fixed("The curve cannot tell it from the dead time. State --dead-time, record "
                         "photon times, or add shots at a much slower ramp.");
    return measured((struct estimate){exp(log_yield.value), error * exp(log_yield.value)},
                    "Efficiency times counts per particle, for the plasma as described.");
}

/* Divides the yield between efficiency and cluster size, so that their product stays. */
static void share_yield(const struct stated *stated, struct calibration *calibration)
{
    struct finding *efficiency = &calibration->findings[QUANTITY_EFFICIENCY];
    struct finding *size = &calibration->findings[QUANTITY_CLUSTER_SIZE];
    const struct finding *yield = &calibration->findings[QUANTITY_YIELD];
    const struct estimate product = yield->estimate;
    const bool has_size = size->standing == STANDING_MEASURED || size->standing == STANDING_STATED;
    const struct estimate counts = has_size ? size->estimate : (struct estimate){1, 0};
    const double value = product.value / counts.value;
    const struct estimate share = {
        value, value * hypot(product.error / product.value, counts.error / counts.value)};
    const double given = stated->values[QUANTITY_EFFICIENCY];
    if (yield->standing != STANDING_MEASURED) {
        *efficiency = isnan(given) ? *yield : *efficiency;
        calibration->findings[QUANTITY_YIELD].standing = STANDING_ABSENT;
        return;
    }
    if (!isnan(given) && fabs(value - given) > SEEN_SIGMAS * share.error) {
        calibration_note(calibration,
                         "The stated efficiency does not give the measured counts per escape.");
        return;
    }
    if (exceeds(share, 1)) {
        *efficiency = not_fixed("There are more counts than particles could have escaped. The "
                                "plasma's length or the barrier's gain is larger than stated, or "
                                "clusters went unseen.");
        return;
    }
    const double settled = isnan(given) ? fmin(value, 1) : given;
    if (isnan(given))
        *efficiency = measured(
            (struct estimate){settled, share.error},
            size->standing == STANDING_NOT_FIXED ? "If each particle gives one count." : NULL);
    if (size->standing == STANDING_MEASURED)
        size->estimate.value = fmax(product.value / settled, 1);
}

void findings_conclude(const struct shot_set *shots, const struct measurements *found,
                       struct calibration *calibration)
{
    const struct warm_shot *shot = shots->each[0];
    *calibration =
        (struct calibration){.paralysis = shot->has_clock ? found->paralysis : PARALYSIS_UNTOLD,
                             .scatter = found->curve.scatter,
                             .loses_much = found->loses_much,
                             .tail = found->tail,
                             .onset_V = found->lag.onset_V};
    for (size_t i = 0; i < shots->count; i++)
        calibration->temperature_K +=
            warm_shot_temperature_K(shots->each[i]) / (double)shots->count;
    struct finding *findings = calibration->findings;
    if (readout_is_charge(shot->readout)) {
        findings[QUANTITY_EFFICIENCY] = (struct finding){
            STANDING_NOT_NEEDED, .remark = "A charge signal has no counts. Each fit finds its "
                                           "amplitude, baseline and noise."};
        findings[QUANTITY_CLUSTER_SIZE].standing = findings[QUANTITY_DARK_RATE].standing =
            findings[QUANTITY_DEAD_TIME].standing = STANDING_NOT_NEEDED;
    } else {
        find_clusters(found, findings);
        findings[QUANTITY_YIELD] = find_yield(shots, found);
        findings[shot->has_clock ? QUANTITY_DARK_RATE : QUANTITY_BACKGROUND] = find_dark(found);
        findings[QUANTITY_DEAD_TIME] = find_dead_time(shot, found);
    }
    findings[QUANTITY_RESPONSE_TIME] = find_response(shot, found);
    findings[QUANTITY_SATURATION] = find_saturation(shot, found);
    for (int i = 0; i < QUANTITY_COUNT; i++) {
        if (i == QUANTITY_LAG)
            findings[i] = find_lag(shot, found, &findings[QUANTITY_RESPONSE_TIME]);
        if (!isnan(found->stated.values[i]))
            findings[i] = (struct finding){STANDING_STATED, {found->stated.values[i]}};
    }
    if (findings[QUANTITY_BACKGROUND].standing == STANDING_STATED &&
        findings[QUANTITY_DARK_RATE].standing != STANDING_STATED)
        findings[QUANTITY_DARK_RATE].standing = STANDING_ABSENT;
    if (!readout_is_charge(shot->readout))
        share_yield(&found->stated, calibration);
}
