#include "daemon/fit/charge/trace.h"

/* The signal is at its ceiling once it lacks this share of its steepest rise over the scale. */
#define CEILING_SLACK 0.15
#define LATER_SPANS 3.0

enum {
    STEPS_PER_SCALE = 4,
    MOST_STEPS = 256
};

struct cut trace_cut(const struct tpar_record *record, double time_s)
{
    const double latest_s = time_s + 1e-3 * record->sample_s;
    size_t mark = 0;
    for (size_t count = record->mark_count; count > 1; count -= count / 2)
        mark += record->time_s[mark + count / 2] <= latest_s ? count / 2 : 0;
    return record_cut_at_mark(record, mark);
}

double trace_barrier_V(const struct tpar_record *record, double time_s)
{
    const struct cut from = trace_cut(record, time_s);
    if (from.mark + 1 == record->mark_count || time_s <= from.time_s)
        return from.barrier_V;
    const struct cut to = record_cut_at_mark(record, from.mark + 1);
    return from.barrier_V +
           (to.barrier_V - from.barrier_V) * (time_s - from.time_s) / (to.time_s - from.time_s);
}

double trace_time_s(const struct tpar_record *record, double barrier_V)
{
    return record_cut_at_barrier(record, barrier_V, 0).time_s;
}

double trace_level(const struct tpar_record *record, double from_s, double to_s)
{
    struct cut from = trace_cut(record, from_s), to = trace_cut(record, to_s);
    while (trace_samples(record, from, to) < 1 && to.mark + 1 < record->mark_count)
        to = record_cut_at_mark(record, to.mark + 1);
    while (trace_samples(record, from, to) < 1 && from.mark > 0)
        from = record_cut_at_mark(record, from.mark - 1);
    return (to.counts - from.counts) / fmax(trace_samples(record, from, to), 1);
}

double trace_speed_V_per_s(const struct tpar_record *record, double from_s, double to_s)
{
    const double fall_V = trace_cut(record, from_s).barrier_V - trace_cut(record, to_s).barrier_V;
    return fall_V / (to_s - from_s);
}

static double find_ceiling_s(const struct tpar_record *record, double from_s, double until_s,
                             double scale_s)
{
    const double end_s = record_end(record).time_s;
    from_s = fmax(from_s, record->time_s[0]);
    until_s = fmin(until_s, end_s);
    const double step_s =
        fmax(fmax(scale_s / STEPS_PER_SCALE, record->sample_s), (until_s - from_s) / MOST_STEPS);
    const double span = fmax(round(scale_s / step_s), 1);
    const double steps = floor((until_s - from_s) / step_s) - span;
    if (!(steps > span))
        return end_s;

    const size_t count = (size_t)steps + 1, lag = (size_t)span;
    const double first_s = until_s - (steps + span) * step_s;
    double levels[MOST_STEPS + 1] = {0}, ceiling = -INFINITY, steepest = 0;
    for (size_t i = 0; i < count; i++) {
        const double time_s = first_s + (double)i * step_s;
        levels[i] = trace_level(record, time_s, time_s + span * step_s);
        ceiling = fmax(ceiling, levels[i]);
        steepest = fmax(steepest, i < lag ? 0 : levels[i] - levels[i - lag]);
    }
    size_t reached = 0;
    while (levels[reached] < ceiling - CEILING_SLACK * steepest)
        reached++;
    if (reached + lag >= count)
        return end_s;
    /* A lull between early particles is followed by far more. */
    const double later_s = fmin(until_s + LATER_SPANS * (until_s - from_s), end_s);
    const bool goes_on = later_s > until_s + scale_s && trace_level(record, until_s, later_s) >
                                                            ceiling + (ceiling - levels[0]) / 2;
    return goes_on ? end_s : first_s + (double)reached * step_s;
}

/* A running sum is smooth, and shows its ceiling sooner at a finer scale. */
double trace_ceiling_s(const struct tpar_record *record, double from_s, double until_s,
                       double scale_s)
{
    const double ceiling_s = find_ceiling_s(record, from_s, until_s, scale_s);
    return record->is_integrated
               ? fmin(ceiling_s, find_ceiling_s(record, from_s, until_s, scale_s / STEPS_PER_SCALE))
               : ceiling_s;
}
