#include "daemon/files/nominal_ramp.h"

#include <math.h>

#include "daemon/analysis/options.h"
#include "daemon/files/voltages.h"
#include "daemon/fit/record.h"
#include "drivers/file/notes.h"
#include "proto/memory.h"

#define NOMINAL_SPEED_V_PER_S 1.0

static void lay_ramp(struct shot *shot, double from_V, double to_V, double speed_V_per_s)
{
    shot->ramp = series_line(0, from_V, (from_V - to_V) / speed_V_per_s, to_V);
    shot->ramp_meaning = RAMP_IS_BARRIER;
}

/* A list does not say where its ramp began. If it opens with the plasma's first escape, nothing
 * came for a long way above. Otherwise an empty stretch there would belie the counts that follow.
 */
static double lead_in_V(const struct tpar_record *record, const struct settings *settings)
{
    struct error error;
    struct tpar_options options;
    struct tpar_result result = {.status = TPAR_BAD_OPTIONS};
    if (options_from_settings(settings, &options, &error))
        tpar_measure(record, &options, &result, NULL);
    const double *barrier_V = record->barrier_V;
    if (result.status == TPAR_OK && !(result.background_per_V > 0) &&
        !(result.warnings & 1U << TPAR_ONSET_MISSED))
        return 10 * (barrier_V[0] - result.window_low_V);
    return barrier_V[0] - barrier_V[record->mark_count > 3 ? 3 : record->mark_count - 1];
}

static void lay_photons(const struct tpar_record *record, double from_V, double speed_V_per_s,
                        struct shot *shot)
{
    const double *barrier_V = record->barrier_V;
    const size_t last = record->mark_count - 1;
    lay_ramp(shot, from_V, barrier_V[last], speed_V_per_s);

    struct series *photons = &shot->detector;
    shot->kind = SHOT_PHOTONS;
    photons->time_s = memory_new((size_t)record->counts[last], sizeof(double));
    for (size_t mark = 1; mark <= last; mark++)
        while ((double)photons->count < record->counts[mark])
            photons->time_s[photons->count++] = (from_V - barrier_V[mark]) / speed_V_per_s;
}

/* The marks are the edges of bins. A wider step without counts stands for empty bins. */
static bool lay_counts(const struct tpar_record *record, double speed_V_per_s, struct shot *shot,
                       struct error *error)
{
    const double *edges_V = record->barrier_V;
    const size_t last = record->mark_count - 1;
    const double span_V = edges_V[0] - edges_V[last];
    const double bin_count = round(span_V / (edges_V[0] - edges_V[1]));
    if (!(bin_count <= TABLE_MAX_LINES))
        return FAIL(error, "it spans more bins than the limit of %d", TABLE_MAX_LINES);
    const double width_V = span_V / bin_count;
    lay_ramp(shot, edges_V[0], edges_V[last], speed_V_per_s);

    struct series *trace = &shot->detector;
    shot->kind = SHOT_COUNT_TRACE;
    shot->sample_period_s = width_V / speed_V_per_s;
    trace->count = (size_t)bin_count;
    trace->time_s = memory_new(trace->count, sizeof(double));
    trace->values = memory_new(trace->count, sizeof(double));
    for (size_t i = 0; i < trace->count; i++)
        trace->time_s[i] = (double)i * shot->sample_period_s;
    for (size_t mark = 1; mark <= last; mark++) {
        const double counts = record->counts[mark] - record->counts[mark - 1];
        const double from = (edges_V[0] - edges_V[mark - 1]) / width_V;
        const double to = (edges_V[0] - edges_V[mark]) / width_V;
        if (counts == 0)
            continue;
        if (fabs(from - round(from)) > 0.1 || fabs(to - round(from) - 1) > 0.1)
            return FAIL(error, "the log holds only bins of one width; tpar fit takes any");
        trace->values[(size_t)round(from)] = counts;
    }
    return true;
}

static bool adapt(struct settings *settings, bool speed_is_known, struct error *error)
{
    if (!settings_set(settings, "ramp.polarity", "positive", error) ||
        !voltages_bypass_barrier(settings, error))
        return false;
    /* These two serve only to check the ramp's speed. */
    return speed_is_known || (settings_set(settings, "plasma.species", "none", error) &&
                              settings_set(settings, "plasma.collision_rate", "none", error));
}

bool nominal_ramp_apply(struct shot *shot, struct settings *settings, struct error *error)
{
    struct tpar_record *record = voltages_record(shot, settings, error);
    if (!record)
        return false;
    const double given_V_per_s = settings_number(settings, "ramp.speed");
    const double speed_V_per_s = isnan(given_V_per_s) ? NOMINAL_SPEED_V_PER_S : given_V_per_s;
    notes_add(shot->notes, "it holds no times, and is stored on a straight ramp of %g V/s%s",
              speed_V_per_s, isnan(given_V_per_s) ? "; see --ramp-speed" : "");

    bool is_laid = record->barrier_V[0] > record_end(record).barrier_V ||
                   FAIL(error, "its escapes are all at one voltage");
    if (is_laid && record->exact[1])
        lay_photons(record, record->barrier_V[0] + lead_in_V(record, settings), speed_V_per_s,
                    shot);
    else if (is_laid)
        is_laid = lay_counts(record, speed_V_per_s, shot, error);
    tpar_record_free(record);
    return is_laid && adapt(settings, !isnan(given_V_per_s), error);
}
