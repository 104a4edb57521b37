#include "daemon/fit/charge/pilot.h"

#include "daemon/fit/charge/noise.h"
#include "daemon/fit/charge/rise.h"
#include "daemon/fit/charge/trace.h"

/* How a logistic flow lies on an escape curve. */
#define WIDTH_KT 0.8
#define MIDDLE_SHARE 0.4
#define FIRST_WIDTHS 2.5     /* The first window ends so far past the middle, */
#define LINE_WIDTHS 2.0      /* and a line's so far before it. */
#define FIRST_PARTICLES 1000 /* In a Debye cylinder. */

/* The noise is measured over so many particles, within these shares of a Debye cylinder. Among
 * more, a small fault of the curve would pass for noise. */
#define NOISE_PARTICLES 2000
#define LEAST_NOISE_SHARE 0.4
#define MOST_NOISE_SHARE 4.0

#define SURE_PARTICLES 30 /* In a Debye cylinder. */
#define SURE_SIGMAS 7.0   /* Of a signal over all the noise. */
#define LATER_KT 12.0     /* So far past the window, the signal may be this many times the curve. */
#define MOST_GROWTH 2.0
#define SETTLED_LOG_THERMAL 0.15
#define SAME_CURVE_LOG_THERMAL 0.7

enum {
    MOST_ROUNDS = 5,
    MOST_PASSES = 2,
    MOST_STARTS = 4,
    LATER_BINS = 48,
    LIVE_TRIES = 2, /* Of each, as more data will soon come. */
};

static void guess(const struct task *task, const struct rise *rise, struct window *window)
{
    const struct tpar_record *record = task->counting.record;
    const double charge = M_LN2 * rise->flow * rise->width_s / record->sample_s;
    struct parameters *at = &window->fit.parameters;
    *at = (struct parameters){rise->width_V / WIDTH_KT, rise->middle_V, charge / MIDDLE_SHARE};
    window_update_shape(task, window);
    at->centre_V += rise->middle_V - shape_barrier_at_share_V(&window->shape, MIDDLE_SHARE);
    window_update_shape(task, window);

    const double particle = at->cylinder_counts / FIRST_PARTICLES;
    window->noise = (struct charge_noise){
        .per_signal = particle,
        .shot = particle,
        .regular = 0.5,
        .tail_s = task->tail_s,
        .is_summed = record->is_integrated,
        .white = rise->variance + pow(1e-5 * rise->flow, 2),
        .level = rise->level,
        .bin_s = charge_bin_s(record, &window->shape),
    };
}

static void measure_noise(const struct task *task, bool is_rough, struct window *window)
{
    struct expectation expected;
    struct flow flow;
    expect_counts(&window->shape, &window->bins, &expected);
    charge_flow(&task->model, &window->shape, &window->bins, &expected, &flow);
    const struct parameters *at = &window->fit.parameters;
    const double cylinder =
        task->particles_per_V * model_scale(&task->model, at->thermal_V).amplitude_V;
    const struct noise_evidence evidence = {
        &window->bins,
        &expected,
        &flow,
        cylinder > 0 && !is_rough ? at->cylinder_counts / cylinder : 0,
        task->tail_s > 0,
        charge_thermal_s(task->counting.record, &window->shape)};
    (is_rough ? noise_measure_roughly : noise_measure)(&evidence, &window->noise);
}

static double cylinder_particles(const struct window *window)
{
    return window->fit.parameters.cylinder_counts / window->noise.per_signal;
}

static double noise_share(const struct window *window)
{
    return fmin(fmax(NOISE_PARTICLES / cylinder_particles(window), LEAST_NOISE_SHARE),
                MOST_NOISE_SHARE);
}

/* Measures the noise and fits in turn, in a window that suits the first. */
static enum tpar_status settle_noise(const struct task *task, struct window *window)
{
    const bool has_bend = isfinite(window->shape.curve.most_g);
    struct task wide = *task;
    wide.counts = 0;
    wide.may_widen = true;
    enum tpar_status status = TPAR_OK;
    const int rounds = task->is_provisional ? LIVE_TRIES : MOST_ROUNDS;
    for (int round = 0; round < rounds && status == TPAR_OK; round++) {
        wide.share = noise_share(window);
        const double thermal_V = window->fit.parameters.thermal_V;
        const struct cut end = has_bend ? window_end(&wide, window) : window->end;
        window->noise.bin_s = charge_bin_s(task->counting.record, &window->shape);
        if (!window_rebin(&wide, end, window))
            return TPAR_UNRESOLVED;
        measure_noise(task, false, window);
        status = window_fit_bins(task, window);
        if (fabs(log(noise_share(window) / wide.share)) < 1 &&
            fabs(log(window->fit.parameters.thermal_V / thermal_V)) < SETTLED_LOG_THERMAL)
            break;
    }
    return status;
}

static enum tpar_status fit_from(const struct task *task, struct rise rise, struct window *window)
{
    const struct tpar_record *record = task->counting.record;
    window->onset = trace_cut(record, rise_foot_s(record, &rise));
    window->reading = READING_PLAIN;
    window->rival_margin = INFINITY;
    window->incomplete = false;
    guess(task, &rise, window);

    const bool has_bend = isfinite(window->shape.curve.most_g);
    const double end_s = rise_time_s(record, &rise, has_bend ? FIRST_WIDTHS : -LINE_WIDTHS);
    const double ceiling_s =
        trace_ceiling_s(record, window->onset.time_s, end_s + 6 * rise.width_s, rise.width_s);
    if (!window_rebin(task, trace_cut(record, fmin(end_s, ceiling_s)), window))
        return TPAR_UNRESOLVED;
    measure_noise(task, true, window);
    measure_noise(task, false, window);
    enum tpar_status status = window_fit_bins(task, window);
    window->noise.grain = 0; /* The guess's misfit passes for it, so it must be shown again. */

    for (int pass = 0; pass < MOST_PASSES && status == TPAR_OK; pass++) {
        status = settle_noise(task, window);
        if (status != TPAR_OK || !has_bend || !(cylinder_particles(window) >= 1))
            break;
        /* From a clump the fit can still find the true curve, whose noise is quite another. */
        const double thermal_V = window->fit.parameters.thermal_V;
        status = window_refine(task, window);
        if (fabs(log(window->fit.parameters.thermal_V / thermal_V)) < SAME_CURVE_LOG_THERMAL)
            break;
    }
    return status;
}

/* The fitted signal over what the baseline and its noise could give without a plasma. */
static double sigmas_over_electronics(const struct task *task, const struct window *window)
{
    struct charge_filter filter;
    filter_build(&window->bins, &window->noise, &(struct flow){0}, &filter);
    const struct problem problem = {&task->model, &window->bins, .filter = &filter};
    struct cost cost;
    problem_cost(&problem, &window->fit.point, &cost);
    return sqrt(cost.information[LOG_SCALE][LOG_SCALE]);
}

/* A clump of early particles can pass for the whole bend, but far more than its curve follows it.
 */
static bool is_outgrown(const struct task *task, const struct window *window)
{
    const struct charge_view view = window_view(window);
    const double end_V = window->end.barrier_V;
    struct tpar_curve curve = {0};
    double noise[TPAR_CURVE_MAX_BINS], seen = 0, fitted = 0;
    charge_draw(&view, task->counting.record, window->start.barrier_V,
                end_V - LATER_KT * window->fit.parameters.thermal_V, LATER_BINS, &curve, noise);
    for (size_t i = 0; i < curve.bin_count; i++)
        if (curve.edges_V[i] <= end_V) {
            seen += curve.counts[i];
            fitted += curve.fitted[i];
        }
    return seen > MOST_GROWTH * fitted;
}

/* How far a fit is to be trusted, as its number of particles. */
static double merit(const struct task *task, const struct window *window)
{
    const double particles = cylinder_particles(window);
    return is_outgrown(task, window) ? fmin(particles, 1) : particles;
}

static enum tpar_status fit_if_real(const struct task *task, struct rise rise,
                                    struct window *window)
{
    const enum tpar_status status = fit_from(task, rise, window);
    const double sigmas = status == TPAR_OK ? sigmas_over_electronics(task, window) : rise.height;
    return sigmas >= SURE_SIGMAS ? status : TPAR_NO_SIGNAL;
}

/* A few early particles can show a bend by chance, and dark pulses a rise. The fit then begins
 * again from a warmer guess, or from the next rise. */
enum tpar_status pilot_fit(const struct task *task, struct window *window)
{
    const struct tpar_record *record = task->counting.record;
    struct rise rises[MOST_RISES];
    const int starts = task->is_provisional ? LIVE_TRIES : MOST_STARTS;
    enum tpar_status best = TPAR_NO_SIGNAL;
    double best_merit = 0;
    for (size_t i = rise_find(record, task->tail_s, rises, MOST_RISES); i-- > 0;)
        for (int start = 0; start < starts; start++) {
            if (start > 0 && !rise_widen(record, task->tail_s, &rises[i]))
                break;
            struct window other;
            const enum tpar_status status = fit_if_real(task, rises[i], &other);
            const double own = status == TPAR_OK ? merit(task, &other) : -INFINITY;
            if (status == TPAR_OK && (best != TPAR_OK || own > best_merit)) {
                window_copy(window, &other);
                best_merit = own;
            }
            if (own >= SURE_PARTICLES)
                return TPAR_OK;
            best = best == TPAR_NO_SIGNAL || status == TPAR_OK ? status : best;
        }
    return best;
}
