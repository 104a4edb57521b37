#include "daemon/fit/checks.h"

#include <math.h>

#include "daemon/fit/constants.h"

#define FLAT_TOP_DEBYE_LENGTHS 5.0
#define TYPICAL_RADIUS_M 1e-3
#define SETUP_WARNINGS                                                                             \
    (WARNING(TPAR_END_EFFECTS_IGNORED) | WARNING(TPAR_DENSITY_ASSUMED) |                           \
     WARNING(TPAR_LENGTH_UNKNOWN) | WARNING(TPAR_RADIUS_UNKNOWN))

/* The last half of the window's counts: where the rates and widths that matter most are. */
static struct cut half_way(const struct task *task, const struct window *window,
                           const struct shape *shape)
{
    const struct tpar_record *record = task->counting.record;
    const struct cut end = window->bins.last;
    const double half_V =
        shape_barrier_at_counts_V(shape, shape_counts_above(shape, end.barrier_V) / 2);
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
static bool signal_stops(const struct task *task, const struct window *window,
                         const struct shape *shape)
{
    const struct cut half = half_way(task, window, shape), end = window->bins.last;
    const double later_V = end.barrier_V - 4 * (half.barrier_V - end.barrier_V);
    const struct cut later = record_cut_at_barrier(task->counting.record, later_V, end.mark);
    if (later.barrier_V > later_V)
        return false;
    const double background =
        shape->parameters.background * cut_exposure(end, later, task->counting.by_time);
    const double net = later.counts - end.counts - background;
    return net + 2 * sqrt(background) <
           0.1 * window_net_counts(task, window) * window->noise.per_signal;
}

enum tpar_status check_status(const struct task *task, const struct window *window,
                              const struct shape *shape)
{
    if (resolution(window) > 3)
        return TPAR_UNRESOLVED;
    /* With fewer in a whole Debye cylinder, any abrupt start fits. */
    const double one = window->noise.per_signal;
    if (shape_counts_above(shape, window->bins.last.barrier_V) < 3 * one ||
        (!task->model.is_line && shape->parameters.cylinder_counts < 8 * one))
        return TPAR_TOO_FEW_COUNTS;
    return signal_stops(task, window, shape) ? TPAR_SIGNAL_STOPS : TPAR_OK;
}

static uint32_t geometry_warnings(const struct task *task, const struct parameters *parameters,
                                  const struct tpar_options *options)
{
    const struct plasma plasma = plasma_resolved(&task->model.plasma, parameters->centre_V);
    const double least_radius_m =
        FLAT_TOP_DEBYE_LENGTHS * debye_length_m(parameters->thermal_V, plasma.density_per_m3);
    uint32_t warnings = 0;
    if (plasma.radius_m > 0 && plasma.radius_m < least_radius_m)
        warnings |= WARNING(TPAR_SMALL_PLASMA);
    if (plasma.radius_m == 0 && TYPICAL_RADIUS_M < least_radius_m)
        warnings |= WARNING(TPAR_RADIUS_UNKNOWN);
    if (task->model.is_line || options->four_parameter)
        return warnings;
    if (plasma.density_assumed)
        warnings |= WARNING(TPAR_DENSITY_ASSUMED);
    if (options->length_m == 0 && !options->free_amplitude && !task->counting.record->is_charge)
        warnings |= WARNING(TPAR_LENGTH_UNKNOWN);
    return warnings;
}

/* Dead time, and the paper's ordering: collisions << kT/q swept per second << axial bounce. */
static uint32_t rate_warnings(const struct task *task, const struct window *window,
                              const struct shape *shape, const struct tpar_options *options)
{
    const struct counting *counting = &task->counting;
    const struct cut half = half_way(task, window, shape), end = window->bins.last;
    const double duration_s = counting_duration_s(counting, half, end);
    uint32_t warnings = 0;
    const double dead_s = (end.counts - half.counts) * options->dead_time_s;
    if (counting->dead_time_s > 0 && (counting->record->is_bunched || dead_s > 0.1 * duration_s))
        warnings |= WARNING(TPAR_DEAD_TIME);
    if (counting->dead_time_s > 0 && counting->dead_time_s < options->dead_time_s / 4 &&
        dead_s > 0.02 * duration_s)
        warnings |= WARNING(TPAR_NO_CLOSE_COUNTS);
    if (duration_s <= 0)
        return warnings;

    const double thermal_V = shape->parameters.thermal_V;
    const double sweep_per_s = (half.barrier_V - end.barrier_V) / (duration_s * thermal_V);
    if (options->mass_kg > 0 && options->length_m > 0 &&
        sweep_per_s >
            0.1 * M_PI * sqrt(CHARGE_C * thermal_V / options->mass_kg) / options->length_m)
        warnings |= WARNING(TPAR_RAMP_TOO_FAST);
    if (options->collision_rate_per_s > 0.1 * sweep_per_s)
        warnings |= WARNING(TPAR_RAMP_TOO_SLOW);
    return warnings;
}

uint32_t check_warnings(const struct task *task, const struct window *window,
                        const struct shape *shape, const struct tpar_options *options)
{
    const struct tpar_record *record = task->counting.record;
    const struct cut half = half_way(task, window, shape), end = window->bins.last;
    const double signal = shape_counts_above(shape, end.barrier_V);
    const double missed = shape_counts_above(shape, record->barrier_V[0]);
    const double late_background =
        shape->parameters.background * cut_exposure(half, end, task->counting.by_time);

    uint32_t warnings = geometry_warnings(task, &shape->parameters, options) |
                        rate_warnings(task, window, shape, options);
    if (window_net_counts(task, window) < FEW_COUNTS)
        warnings |= WARNING(TPAR_FEW_COUNTS);
    if (window->tail_may_be_background)
        warnings |= WARNING(TPAR_BACKGROUND_UNCLEAR);
    if (window->incomplete)
        warnings |= WARNING(TPAR_WINDOW_INCOMPLETE);
    if (missed > fmax(record->is_list ? 10 : 2, 0.01 * signal) && !window->reaches_above_list)
        warnings |= WARNING(TPAR_ONSET_MISSED);
    /* An amplifier blurs several samples, and with them the noise that sets the interval. */
    if (resolution(window) > (record->is_charge ? 0.25 : 1))
        warnings |= WARNING(TPAR_COARSE_BINS);
    if (!record->is_charge && late_background > signal / 4)
        warnings |= WARNING(TPAR_HIGH_BACKGROUND);
    return warnings;
}

void check_conclude(const struct tpar_options *options, struct tpar_result *result)
{
    if (!options->ideal)
        result->warnings |= WARNING(TPAR_END_EFFECTS_IGNORED);
    result->doubtful = (result->warnings & ~SETUP_WARNINGS) != 0;
}

bool tpar_warning_is_about_setup(enum tpar_warning warning)
{
    return tpar_warning_name(warning) && (WARNING(warning) & SETUP_WARNINGS);
}
