#include "daemon/fit/checks.h"

#include <math.h>

#include "daemon/fit/constants.h"

/* The widest bins, in kT/q. */
#define UNRESOLVED_KT 3.0
#define COARSE_KT 1.0

/* Under the curve in the window, and in a whole Debye cylinder: with fewer, any abrupt start fits.
 */
#define FEWEST_CURVE_COUNTS 3.0
#define FEWEST_CYLINDER_COUNTS 8.0

/* The signal stops if this many more half windows add less than this share of its counts. */
#define LATER_HALF_WINDOWS 4.0
#define LEAST_LATER_SHARE 0.1

/* Shares of the time that is dead: too much to correct, and enough to matter at all. */
#define MUCH_DEAD_SHARE 0.1
#define SOME_DEAD_SHARE 0.02
#define LITTLE_EFFECT_SHARE 0.25 /* Of the stated dead time. */

#define FAR_SLOWER 0.1 /* Of two rates. */

/* The onset was missed if the curve has this many counts, and MISSED_SHARE, before the record. */
#define MISSED_COUNTS 2.0
#define MISSED_LIST_COUNTS 10.0 /* One is usual before a list's first count. */

#define SURE_LEAD_WINDOWS 2.0
#define MOST_BASELINE_CLIMB 0.05 /* Of the signal. */

#define HIDDEN_MARGIN 1.5 /* Over response.hidden_V. */

#define HIGH_BACKGROUND_SHARE 0.25 /* Of the signal, in the window's last half. */

/* The last half of the window's counts: where the rates and widths that matter most are. */
static struct cut half_way(const struct task *task, const struct window *window)
{
    const struct tpar_record *record = task->counting.record;
    const struct cut end = window->end;
    const double half_V = shape_barrier_at_counts_V(
        &window->shape, shape_counts_above(&window->shape, end.barrier_V) / 2);
    const struct cut cut = record_cut_at_barrier(record, half_V, 0);
    return cut.barrier_V > end.barrier_V ? cut : window->start;
}

/* The width, in kT/q, of the last bin that holds counts. */
static double resolution(const struct window *window)
{
    const struct bins *bins = &window->bins;
    size_t last = bins->count - 1;
    while (last > 0 && bins->counts[last] == 0)
        last--;
    return (bins->edge_V[last] - bins->edge_V[last + 1]) / window->fit.parameters.thermal_V;
}

/* A plasma goes on escaping after the window, at least as fast. A burst of noise does not. */
static bool signal_stops(const struct task *task, const struct window *window)
{
    const struct cut half = half_way(task, window), end = window->end;
    const double later_V = end.barrier_V - LATER_HALF_WINDOWS * (half.barrier_V - end.barrier_V);
    const struct cut later = record_cut_at_barrier(task->counting.record, later_V, end.mark);
    if (later.barrier_V > later_V || task->counting.record->is_charge) /* See rise_find. */
        return false;
    const double background =
        window->fit.parameters.background * counting_exposure(&task->counting, end, later);
    const double net = (later.counts - end.counts) / counting_unit(&task->counting) - background;
    return net + 2 * sqrt(background) < LEAST_LATER_SHARE * window_net_counts(task, window);
}

enum tpar_status check_status(const struct task *task, const struct window *window)
{
    if (resolution(window) > UNRESOLVED_KT)
        return TPAR_UNRESOLVED;
    const bool has_bend = isfinite(window->shape.curve.most_g);
    if (has_bend && task->counts == 0 && !task->stated.has_to &&
        shape_barrier_at_share_V(&window->shape, task->share) >= window->start.barrier_V)
        return TPAR_TOO_FEW_COUNTS; /* The record began after the window had ended. */
    const double one = window->noise.per_signal;
    if (shape_counts_above(&window->shape, window->end.barrier_V) < FEWEST_CURVE_COUNTS * one ||
        (has_bend && window->fit.parameters.cylinder_counts < FEWEST_CYLINDER_COUNTS * one))
        return TPAR_TOO_FEW_COUNTS;
    return signal_stops(task, window) ? TPAR_SIGNAL_STOPS : TPAR_OK;
}

/* Dead time, and the paper's ordering: collisions << kT/q swept per second << axial bounce. */
static uint64_t rate_warnings(const struct task *task, const struct window *window,
                              const struct tpar_setup *options)
{
    const struct counting *counting = &task->counting;
    const struct cut half = half_way(task, window), end = window->end;
    const double duration_s = counting_duration_s(counting, half, end);
    uint64_t warnings = 0;
    const double dead_s = (end.counts - half.counts) * options->dead_time_s;
    if (counting->dead_time_s > 0 &&
        (counting->record->is_bunched || dead_s > MUCH_DEAD_SHARE * duration_s))
        warnings |= WARNING(TPAR_DEAD_TIME);
    if (duration_s <= 0)
        return warnings;

    const double thermal_V = window->fit.parameters.thermal_V;
    const double sweep_per_s = (half.barrier_V - end.barrier_V) / (duration_s * thermal_V);
    const struct scale scale = model_scale(&task->model, thermal_V);
    const double energy_V = scale.temperature_K * VOLTS_PER_KELVIN;
    const double length_m = task->model.table ? scale.amplitude_V / energy_V : options->length_m;
    const double mass_kg = options->mass_kg > 0 ? options->mass_kg : ELECTRON_MASS_KG;
    const double transit_s = length_m / sqrt(CHARGE_C * energy_V / mass_kg);
    if (options->mass_kg > 0 && sweep_per_s * transit_s > FAR_SLOWER * M_PI)
        warnings |= WARNING(TPAR_RAMP_TOO_FAST);

    /* Escapes keep a distance of kT/q over N_cyl. If it outlasts the bounce, no counts are close.
     */
    const double cylinder = tpar_debye_cylinder_count(scale.temperature_K, length_m);
    const bool escapes_keep_apart = length_m > 0 && sweep_per_s * cylinder * 2 * transit_s < 1;
    if (counting->dead_time_s > 0 &&
        counting->dead_time_s < LITTLE_EFFECT_SHARE * options->dead_time_s &&
        dead_s > SOME_DEAD_SHARE * duration_s && !escapes_keep_apart)
        warnings |= WARNING(TPAR_NO_CLOSE_COUNTS);
    if (options->collision_rate_per_s > FAR_SLOWER * sweep_per_s)
        warnings |= WARNING(TPAR_RAMP_TOO_SLOW);
    return warnings;
}

/* Escapes that are already under way pass for a drift, and a kink in them for a cold plasma. Only a
 * long baseline rules that out. */
static bool may_drift_be_plasma(const struct tpar_record *record, const struct window *window)
{
    const double start_V = window->start.barrier_V;
    if (record->barrier_V[0] - start_V > SURE_LEAD_WINDOWS * (start_V - window->end.barrier_V))
        return false;
    const struct charge_view view = window_view(window);
    return charge_baseline_climb(&view) > MOST_BASELINE_CLIMB;
}

/* An amplifier's tail can be undone. Behind a phosphor's only the first photons tell how fast the
 * rise was, however many follow. */
static bool rests_on_few_counts(const struct task *task, const struct window *window)
{
    const bool has_photons = !task->counting.record->is_charge || window->noise.grain > 0;
    return window_net_counts(task, window) < FEW_COUNTS ||
           (has_photons &&
            window->fit.parameters.thermal_V < HIDDEN_MARGIN * task->model.response.hidden_V);
}

uint64_t check_warnings(const struct task *task, const struct window *window,
                        const struct tpar_setup *options)
{
    const struct tpar_record *record = task->counting.record;
    const struct cut half = half_way(task, window), end = window->end;
    const double signal = shape_counts_above(&window->shape, end.barrier_V);
    const double missed = shape_counts_above(&window->shape, record->barrier_V[0]);
    const double late_background =
        window->fit.parameters.background * counting_exposure(&task->counting, half, end);

    uint64_t warnings = rate_warnings(task, window, options);
    if (rests_on_few_counts(task, window))
        warnings |= WARNING(TPAR_FEW_COUNTS);
    const struct bursts *bursts = &task->counting.bursts;
    if (bursts->count > 0 && bursts->each[0].to.barrier_V > end.barrier_V)
        warnings |= WARNING(TPAR_BURST);
    if (window->incomplete)
        warnings |= WARNING(TPAR_WINDOW_INCOMPLETE);
    const double most_missed = record->is_list && window->reading != READING_LATE_LIST
                                   ? MISSED_LIST_COUNTS
                                   : MISSED_COUNTS;
    if (missed > fmax(most_missed * window->noise.per_signal, MISSED_SHARE * signal) &&
        !window_reaches_above_list(window) && !window_skips_foot(window))
        warnings |= WARNING(TPAR_ONSET_MISSED);
    if (record->is_charge && may_drift_be_plasma(record, window))
        warnings |= WARNING(TPAR_ONSET_MISSED);
    if (resolution(window) > COARSE_KT)
        warnings |= WARNING(TPAR_COARSE_BINS);
    if (late_background > HIGH_BACKGROUND_SHARE * signal)
        warnings |= WARNING(TPAR_HIGH_BACKGROUND);
    return warnings;
}
