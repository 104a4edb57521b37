/* The order in which the estimators run, each on what the earlier ones found. */
#include "tools/cli/calibrate/calibration.h"

#include <stdlib.h>

#include "proto/memory.h"
#include "tools/cli/calibrate/caveats.h"
#include "tools/cli/calibrate/dead_time.h"
#include "tools/cli/calibrate/outliers.h"

#define REGULAR_NOISE 0.9 /* Of that of random arrivals. */
#define HEAVY_LOSS 0.25
#define MOST_UNSEEN_LOSS 0.35 /* With more, the kind of dead time matters. */
#define MOST_SLOW_ERROR 0.5   /* With more, slow clusters could hide in the Fano factor. */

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

/* A first fit, for the rates that the other estimators need. */
static bool begin(struct gathered *gathered, struct measurements *found)
{
    const struct shot_set *shots = &gathered->shots;
    const struct warm_shot *first = shots->each[0];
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
    mean_curve_begin(shots, &found->curve);
    bool has_fit = mean_curve_fit(shots, &found->curve);
    while (outliers_drop_worst(gathered, &found->curve))
        has_fit = mean_curve_fit(shots, &found->curve);
    return has_fit;
}

static void measure_clusters(const struct shot_set *shots, struct measurements *found)
{
    const bool trails = found->tail.verdict == TAIL_OF_AFTERPULSES;
    found->fano = fano_measure(shots, trails ? found->tail.time_s.value : found->tail_s);
    found->curve.fano = fmax(found->fano.whole.value, 1);
    found->cluster_size = (struct estimate){1, INFINITY};
    const struct estimate slow = found->fano.slow;
    const bool are_fast = slow.value <= 2 * slow.error && slow.error < MOST_SLOW_ERROR;
    if (readout_has_gaps(shots->each[0]->readout) && are_fast)
        found->cluster_size = gaps_cluster_size(shots, &found->edge);
}

static bool stands_out(struct estimate square_s2, double sigmas, double thermal_s)
{
    return square_s2.value > fmax(sigmas * square_s2.error, pow(0.2 * thermal_s, 2));
}

/* A short tail only warms the fitted curve, so the search begins at a long one. It is believed if
 * the curve misfits without it, or if it is well fixed. */
static bool look_for_long_tail(const struct shot_set *shots, struct mean_curve *curve)
{
    const struct mean_curve without = *curve;
    struct parameters *kept = memory_new(shots->count, sizeof *kept);
    double thermal_s = INFINITY;
    for (size_t i = 0; i < shots->count; i++) {
        kept[i] = shots->each[i]->parameters;
        thermal_s = fmin(thermal_s, warm_shot_thermal_s(shots->each[i]));
    }
    const bool has_fit = mean_curve_refit(shots, curve, SQUARED_TAIL,
                                          (struct estimate){pow(thermal_s / 2, 2), INFINITY});
    const struct estimate freed = curve->terms[SQUARED_TAIL];
    const bool is_seen =
        has_fit && freed.value > 0 &&
        (stands_out(without.terms[SQUARED_TAIL], 4, thermal_s) || stands_out(freed, 3, thermal_s));
    for (size_t i = 0; !is_seen && i < shots->count; i++)
        shots->each[i]->parameters = kept[i];
    free(kept);
    if (is_seen)
        return true;
    *curve = without;
    if (!mean_curve_fit(shots, curve))
        return false;
    if (has_fit && freed.value > curve->terms[SQUARED_TAIL].value)
        curve->terms[SQUARED_TAIL] = freed;
    return true;
}

static bool settle_shape(const struct shot_set *shots, struct measurements *found)
{
    const struct warm_shot *shot = shots->each[0];
    const bool knows_tail = !isnan(found->stated.values[QUANTITY_RESPONSE_TIME]) ||
                            found->tail.verdict == TAIL_MEASURED ||
                            found->tail.verdict == TAIL_OF_AFTERPULSES ||
                            found->tail.verdict == TAIL_TOO_FAST;
    return (knows_tail || !shot->has_clock || look_for_long_tail(shots, &found->curve)) &&
           dead_time_look_for_fading(shots, found);
}

/* Whether the shot noise falls past the bend by more than the dead time explains. */
static bool shows_regularity(const struct shot_set *shots, const struct measurements *found)
{
    return found->tail.bend_over_rise < REGULAR_NOISE * pow(1 - shot_set_lost_share(shots), 2);
}

static bool settle_detector(const struct shot_set *shots, struct measurements *found)
{
    const double stated_s = found->stated.values[QUANTITY_RESPONSE_TIME];
    const bool is_measured = found->tail.verdict == TAIL_MEASURED;
    found->tail_s = !isnan(stated_s) ? stated_s : is_measured ? found->tail.time_s.value : 0;
    if (!mean_curve_refit(shots, &found->curve, SQUARED_TAIL,
                          (struct estimate){pow(found->tail_s, 2), 0}))
        return false;
    if (readout_is_charge(shots->each[0]->readout))
        return true;
    measure_clusters(shots, found);
    return dead_time_settle(shots, found);
}

/* A delay of each particle shows only faintly in the spectrum, and slow afterpulses mimic it. But
 * only a delay hides the regularity of the escapes, which shows well once the dead time is known.
 * Returns whether the tail has changed. */
static bool review_tail(const struct shot_set *shots, struct measurements *found)
{
    struct tail *tail = &found->tail;
    const bool is_charge = readout_is_charge(shots->each[0]->readout);
    const bool is_prompt = tail->verdict != TAIL_UNSEEN && shows_regularity(shots, found);
    if (tail->verdict == TAIL_MEASURED && !is_charge) {
        tail->verdict = is_prompt ? TAIL_OF_AFTERPULSES : TAIL_MEASURED;
        return is_prompt;
    }
    if (is_prompt || (tail->verdict == TAIL_MEASURED && tail->shorter_s > 0))
        return false;
    *tail = tail_measure(shots, true);
    found->may_have_delay = is_charge && tail->shorter_s == 0;
    if (tail->verdict == TAIL_TOO_FAST && !is_charge)
        tail->verdict = TAIL_UNSEEN;
    return true;
}

/* Of the time at the end of a shot, by the gaps or else by the curve. */
static double dead_share(const struct shot_set *shots, const struct measurements *found)
{
    const struct warm_shot *shot = shots->each[0];
    const struct shot_bin *last = &shot->bins[shot->bin_count - 1];
    const struct mean_curve *curve = &found->curve;
    const double by_gaps_s = found->is_edge_of_escapes ? 0 : found->edge.time_s.value;
    const struct estimate lost_s = curve->terms[LOST_TIME];
    const bool is_seen = curve->priors[LOST_TIME].error > 0 && lost_s.value > 3 * lost_s.error;
    const double by_curve_s = is_seen ? lost_s.value : 0;
    return (shot->readout == READOUT_TIMES ? by_gaps_s : by_curve_s) * last->counts /
           bin_duration_s(last);
}

static bool estimate_all(struct gathered *gathered, struct measurements *found)
{
    const struct shot_set *shots = &gathered->shots;
    const enum readout readout = shots->each[0]->readout;
    if (!begin(gathered, found))
        return false;
    if (readout_has_gaps(readout))
        found->edge = gaps_find_edge(shots);
    const bool has_clock = shots->each[0]->has_clock;
    if (has_clock)
        found->tail = tail_measure(shots, false);
    if (!settle_detector(shots, found))
        return false;
    if (has_clock && review_tail(shots, found) && !settle_detector(shots, found))
        return false;
    if (!settle_shape(shots, found))
        return false;
    if (!readout_is_charge(readout))
        measure_clusters(shots, found);
    found->loses_much = fmax(shot_set_lost_share(shots), dead_share(shots, found)) > HEAVY_LOSS;
    found->lag = lag_measure(shots, &found->curve);
    return true;
}

/* If most shots fail, those that remain are no fair sample. */
static bool check_enough(const struct gathered *gathered, struct error *error)
{
    const size_t used = gathered->shots.count, unused = json_array_size(gathered->left_out);
    return (used > 0 && used >= unused) || FAIL(error,
                                                "%zu of %zu shots can be used; name only warm "
                                                "ones, near 300 K, that were read out alike",
                                                used, used + unused);
}

bool calibration_make(struct gathered *gathered, const struct settings *settings,
                      struct calibration *calibration, struct error *error)
{
    const struct shot_set *shots = &gathered->shots;
    struct measurements found = {.stated = read_stated(settings)};
    if (!check_enough(gathered, error))
        return false;
    const bool has_fit = estimate_all(gathered, &found);
    const enum readout readout = shots->each[0]->readout;
    if ((readout == READOUT_PULSES || readout == READOUT_COUNTS) &&
        dead_share(shots, &found) > MOST_UNSEEN_LOSS)
        return FAIL(error,
                    "past the bend, dead time or pile-up blinds the detector for over a third of "
                    "the time; ramp more slowly, or read an analog signal with --signal charge. If "
                    "it is the gain that fades, state --dead-time");
    if (!has_fit)
        return FAIL(error, "no one detector and escape curve fit these shots; check the plasma's "
                           "description, and that tpar fit warns of nothing in them");
    findings_conclude(shots, &found, calibration);
    caveats_add(shots, &found, calibration);
    if (readout_has_gaps(readout) && shots->each[0]->has_clock) {
        const struct finding *dead = &calibration->findings[QUANTITY_DEAD_TIME];
        gaps_view(shots, &found.edge, dead->standing == STANDING_BELOW ? 0 : dead->estimate.value,
                  &calibration->gaps);
    }
    return true;
}
