#include "daemon/files/voltages.h"

#include <string.h>

#include "daemon/analysis/barrier.h"
#include "daemon/analysis/options.h"
#include "drivers/file/notes.h"

bool voltages_check_meaning(struct shot *shot, const struct settings *settings, struct error *error)
{
    const char *source = settings_text(settings, "barrier.source");
    if (strcmp(source, "monitor") == 0 && settings_number(settings, "barrier.gain") == 1 &&
        settings_number(settings, "barrier.offset") == 0)
        return true;
    if (shot->ramp_meaning == RAMP_IS_UNTOLD)
        return FAIL(error, "the column's name does not say whether the barrier settings apply; "
                           "give --ramp-is monitor if they do, or else --ramp-is barrier");
    if (shot->ramp_meaning == RAMP_IS_MONITOR)
        return strcmp(source, "programmed") != 0 ||
               FAIL(error, "barrier.source is programmed; give the program's table as --ramp, with "
                           "--ramp-is barrier");
    notes_add(shot->notes, "the voltages were taken as the barrier itself, so the barrier settings "
                           "were not applied; see --ramp-is");
    return true;
}

bool voltages_bypass_barrier(struct settings *settings, struct error *error)
{
    return settings_set(settings, "barrier.source", "monitor", error) &&
           settings_set(settings, "barrier.gain", "1", error) &&
           settings_set(settings, "barrier.offset", "0", error);
}

static bool convert(struct shot *shot, const struct settings *settings, struct error *error)
{
    struct barrier *barrier = barrier_new(settings, error);
    if (!barrier)
        return false;
    size_t outside = 0;
    for (double *volts = shot->voltage_V; volts < shot->voltage_V + shot->count; volts++) {
        outside += !barrier_table_covers(barrier, *volts, *volts);
        *volts = barrier_at_monitor(barrier, *volts);
    }
    barrier_free(barrier);
    if (outside > 0)
        notes_add(
            shot->notes,
            "%zu voltages lie outside the barrier table, which was extended as a straight line",
            outside);
    return true;
}

static bool check_speed(const struct settings *settings, struct error *error)
{
    const bool needs_times = settings_number(settings, "detector.dead_time") > 0 ||
                             settings_number(settings, "detector.dark_rate") > 0;
    return !needs_times || settings_text(settings, "ramp.speed") ||
           FAIL(error, "it holds no times, so a dead time or dark rate needs --ramp-speed");
}

struct tpar_record *voltages_record(struct shot *shot, const struct settings *settings,
                                    struct error *error)
{
    if (!check_speed(settings, error) || !voltages_check_meaning(shot, settings, error) ||
        (shot->ramp_meaning == RAMP_IS_MONITOR && !convert(shot, settings, error)))
        return NULL;
    const char *why;
    const enum tpar_polarity polarity = options_polarity(settings);
    struct tpar_record *record =
        shot->kind == SHOT_ESCAPES
            ? tpar_record_from_voltages(shot->voltage_V, shot->count, polarity, &why)
            : tpar_record_from_bins(shot->voltage_V, shot->counts, shot->count, polarity, &why);
    if (!record)
        error_set(error, "%s", why);
    return record;
}
