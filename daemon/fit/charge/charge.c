#include "daemon/fit/charge/charge.h"

#include "daemon/fit/charge/trace.h"

#define BIN_KT 0.2
#define FOOT_SHARE 1e-3 /* Of a Debye cylinder. */
#define BEND_FROM_SHARE 0.05
#define BEND_TO_SHARE 0.4

#define HUM_LEAD_S 0.06 /* Enough to tell 50 Hz from 60 Hz. */
#define LEAST_CHANCE 0.05

/* Particles per kT/q whose shot noise is allowed for everywhere, so that a stray has no hold. */
#define STRAYS_PER_KT 0.02

/* A window widens until it should give ln T to this, or has reached that share. */
#define WANTED_ERROR 0.12
#define WIDEST_SHARE 2.0
#define WIDENING 1.2

#define SKIPPED_VARIANCE 1e4 /* Of a bin that has no weight, in squares of its signal. */

#define LEVEL_GROWTH 1.5 /* In 2 kT/q. */
#define COMPLETE_SHARE 0.75
#define SETTLED_ERRORS 0.02

enum {
    MOST_RISE_BINS = 96,
    FINE_LEAD_BINS = 48,
    WIDE_BIN = 4, /* In fine ones. The far lead-in only has to show slow tones. */
    WIDEST_BIN = 32,
    SPARE_BINS = 2, /* Beyond the terms that are fitted. */
    MOST_WEIGHINGS = 12,
};

static struct cut cut_at_share(const struct tpar_record *record, const struct shape *shape,
                               double share)
{
    return record_cut_at_barrier(record, shape_barrier_at_share_V(shape, share), 0);
}

double charge_thermal_s(const struct tpar_record *record, const struct shape *shape)
{
    const double thermal_V = shape->parameters.thermal_V;
    struct cut to = cut_at_share(record, shape, BEND_TO_SHARE);
    const double from_V =
        fmax(shape_barrier_at_share_V(shape, BEND_FROM_SHARE), to.barrier_V + 2 * thermal_V);
    struct cut from = record_cut_at_barrier(record, from_V, 0);
    if (from.barrier_V <= to.barrier_V && from.mark > 0)
        from = record_cut_at_mark(record, from.mark - 1);
    if (from.barrier_V <= to.barrier_V)
        to = record_end(record);
    return thermal_V * (to.time_s - from.time_s) / (from.barrier_V - to.barrier_V);
}

double charge_bin_s(const struct tpar_record *record, const struct shape *shape)
{
    return record->sample_s *
           fmax(round(BIN_KT * charge_thermal_s(record, shape) / record->sample_s), 1);
}

void charge_cut_bins(const struct tpar_record *record, const struct charge_noise *noise,
                     struct cut from, struct cut end, double width_s, size_t fine_count,
                     struct bins *bins)
{
    const double whole = floor((end.time_s - from.time_s) / width_s + 1e-3);
    const size_t fine = (size_t)fmax(fmin(whole, (double)fine_count), 0);
    const double room = (double)(CHARGE_BINS - fine), rest = fmax(whole - (double)fine, 0);
    const bool hums = noise->hum > 0 || noise->tone_count > 0;
    const double wanted = hums ? fmin(HUM_LEAD_S / width_s, rest) / fmax(room, 1) : 0;
    const size_t each = (size_t)fmin(fmax(ceil(wanted), WIDE_BIN), WIDEST_BIN);
    size_t left = fine + each * (size_t)fmin(rest / (double)each, room);
    bins_begin(bins, trace_cut(record, end.time_s - (double)left * width_s), 0);
    while (left > 0) {
        left -= left > fine ? each : 1;
        const struct cut to = trace_cut(record, end.time_s - (double)left * width_s);
        const double samples = trace_samples(record, bins->last, to);
        if (samples < 1)
            continue;
        const size_t i = bins->count++;
        bins->edge_V[i + 1] = to.barrier_V;
        bins->edge_s[i + 1] = to.time_s;
        bins->counts[i] = to.counts - bins->last.counts - noise->level * samples;
        bins->exposure[i] = samples;
        bins->held[i] = 0;
        bins->live[i] = 1;
        bins->last = to;
    }
}

bool charge_bin_window(const struct tpar_record *record, const struct charge_noise *noise,
                       const struct shape *shape, struct cut end, struct bins *bins)
{
    const double rise_s = end.time_s - cut_at_share(record, shape, FOOT_SHARE).time_s;
    const double width_s = noise->bin_s * fmax(ceil(rise_s / (MOST_RISE_BINS * noise->bin_s)), 1);
    charge_cut_bins(record, noise, record_cut_at_mark(record, 0), end, width_s,
                    (size_t)fmax(rise_s / width_s, 0) + FINE_LEAD_BINS, bins);
    return bins->count >= 2 + 2 * noise->tone_count + CURVE_TERMS + SPARE_BINS;
}

void charge_flow(const struct model *model, const struct shape *shape, const struct bins *bins,
                 const struct expectation *expected, struct flow *flow)
{
    const struct parameters *at = &shape->parameters;
    const double step_V =
        model->kind->feedback_kT(model, at) * at->thermal_V / (2 * at->cylinder_counts);
    double chance = 1;
    for (size_t i = 0; i < bins->count; i++) {
        const double width_V = bins->edge_V[i] - bins->edge_V[i + 1];
        if (width_V > 0)
            chance = fmax(fmin(1 - step_V * expected->signal[i] / width_V, chance), LEAST_CHANCE);
        flow->charge[i] = expected->signal[i];
        flow->chance[i] = chance;
    }
}

static void find_weights(const struct model *model, const struct charge_noise *noise,
                         const struct shape *shape, const struct bins *bins, struct flow *flow)
{
    struct expectation expected;
    expect_counts(shape, bins, &expected);
    charge_flow(model, shape, bins, &expected, flow);
    const double strays_per_V = STRAYS_PER_KT * noise->per_signal / shape->parameters.thermal_V;
    for (size_t i = 0; i < bins->count; i++) {
        flow->charge[i] += strays_per_V * (bins->edge_V[i] - bins->edge_V[i + 1]);
        /* The flow before a stated window is unknown, though its tail still reaches into it. */
        if (bins->live[i] == 0)
            flow->charge[i] += SKIPPED_VARIANCE * pow(expected.signal[i] + noise->per_signal, 2) /
                               noise->per_signal;
    }
}

bool charge_fit(const struct problem *problem, const struct charge_noise *noise,
                struct charge_filter *filter, struct fit *fit)
{
    const struct bins *bins = problem->bins;
    struct flow flow, before;
    for (int round = 0; round < MOST_WEIGHINGS; round++) {
        struct shape shape;
        model_shape(problem->model, &fit->parameters, &shape);
        find_weights(problem->model, noise, &shape, bins, &flow);
        /* Weights and fit can swing about each other. */
        for (size_t i = 0; round > 2 && i < bins->count; i++)
            flow.charge[i] = (flow.charge[i] + before.charge[i]) / 2;
        before = flow;
        filter_build(bins, noise, &flow, filter);
        if (!optimise(problem, fit))
            return false;
        if (fabs(log(fit->parameters.thermal_V / shape.parameters.thermal_V)) <
                SETTLED_ERRORS * fit_standard_error(problem, fit, LOG_THERMAL) &&
            round > 0)
            break;
    }
    return true;
}

/* Of ln T, if the curve were the fit of a window that ends at `end`. */
static double expected_error(const struct task *task, const struct charge_noise *noise,
                             const struct shape *shape, struct cut end)
{
    struct bins bins;
    if (!charge_bin_window(task->counting.record, noise, shape, end, &bins))
        return INFINITY;
    struct flow flow;
    struct charge_filter filter;
    find_weights(&task->model, noise, shape, &bins, &flow);
    filter_build(&bins, noise, &flow, &filter);
    const struct problem problem = {&task->model, &bins, .filter = &filter};
    struct fit fit = {shape->parameters};
    optimise_begin(&problem, &fit);
    for (size_t i = 0; i < PARAMETERS; i++)
        fit.cost.gradient[i] = 0;
    return fit_standard_error(&problem, &fit, LOG_THERMAL);
}

/* Whether the curve's own flow hardly grows after `cut`, as that of a tiring MCP does. */
static bool levels_off(const struct shape *shape, struct cut cut)
{
    double counts[3];
    for (int i = 0; i < 3; i++)
        counts[i] =
            shape_counts_above(shape, cut.barrier_V + (1 - 2 * i) * shape->parameters.thermal_V);
    return counts[2] - counts[1] < LEVEL_GROWTH * (counts[1] - counts[0]);
}

/* Clipping shows only in what follows it. */
static struct cut unclipped(const struct task *task, const struct shape *shape, struct cut end)
{
    const struct tpar_record *record = task->counting.record;
    const double scale_s = charge_thermal_s(record, shape);
    const double from_s = cut_at_share(record, shape, FOOT_SHARE).time_s;
    const double ceiling_s =
        trace_ceiling_s(record, from_s, 2 * end.time_s - from_s + 2 * scale_s, scale_s);
    if (ceiling_s >= end.time_s)
        return end;
    const struct cut ceiling = trace_cut(record, ceiling_s);
    return task->model.response.halving_particles > 0 && levels_off(shape, ceiling) ? end : ceiling;
}

/* The barrier at which so many counts have come. An amplifier's tail can be undone, but a
 * phosphor's photons tell of a particle only once they are given off. */
static double barrier_at_counts_V(const struct tpar_record *record,
                                  const struct charge_noise *noise, const struct shape *shape,
                                  double counts)
{
    const double last_V = shape_barrier_at_share_V(shape, INFINITY);
    if (noise->grain == 0)
        return fmax(shape_barrier_at_counts_V(shape, counts), last_V);
    const double tail_kT = noise->tail_s / charge_thermal_s(record, shape);
    const double step_kT = fmax(BIN_KT / 2, tail_kT / MOST_RISE_BINS);
    double barrier_V = shape_barrier_at_counts_V(shape, FOOT_SHARE * counts), light = 0;
    while (light < counts && barrier_V > last_V) {
        barrier_V -= step_kT * shape->parameters.thermal_V;
        light -= (shape_counts_above(shape, barrier_V) - light) * expm1(-step_kT / tail_kT);
    }
    return barrier_V;
}

static struct cut end_at_share(const struct tpar_record *record, const struct charge_noise *noise,
                               const struct shape *shape, double share)
{
    const double counts = share * shape->parameters.cylinder_counts;
    return record_cut_at_barrier(record, barrier_at_counts_V(record, noise, shape, counts), 0);
}

struct cut charge_end(const struct task *task, const struct charge_noise *noise,
                      const struct shape *shape, bool *incomplete)
{
    const struct tpar_record *record = task->counting.record;
    const double end_V = task->counts > 0
                             ? shape_barrier_at_counts_V(shape, task->counts * noise->per_signal)
                             : barrier_at_counts_V(record, noise, shape,
                                                   task->share * shape->parameters.cylinder_counts);
    const struct cut wanted = record_cut_at_barrier(record, end_V, 0);
    struct cut end = unclipped(task, shape, wanted);
    *incomplete = shape_counts_above(shape, end.barrier_V) <
                  COMPLETE_SHARE * shape_counts_above(shape, end_V);
    if (!task->may_widen || end.mark < wanted.mark)
        return end;

    const struct cut last =
        unclipped(task, shape, end_at_share(record, noise, shape, WIDEST_SHARE));
    double share = task->share;
    while (end.mark < last.mark && share < WIDEST_SHARE &&
           expected_error(task, noise, shape, end) > WANTED_ERROR) {
        share *= WIDENING;
        end = end_at_share(record, noise, shape, share);
        end = end.mark < last.mark ? end : last;
    }
    return end;
}
