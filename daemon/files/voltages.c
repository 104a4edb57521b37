#include "daemon/files/voltages.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/analysis/electrodes.h"
#include "daemon/analysis/options.h"
#include "drivers/file/notes.h"

static bool has_source(const struct settings *settings, const char *source)
{
    return strcmp(settings_text(settings, "barrier.source"), source) == 0;
}

static bool is_unscaled(const struct settings *settings)
{
    return settings_number(settings, "barrier.gain") == 1 &&
           settings_number(settings, "barrier.offset") == 0;
}

bool voltages_are_barriers(const struct settings *settings)
{
    return has_source(settings, "monitor") && is_unscaled(settings) &&
           options_model(settings) != TPAR_MODEL_TRAP;
}

bool voltages_are_depths(const struct settings *settings)
{
    return has_source(settings, "depth") && is_unscaled(settings);
}

static bool take_unscaled(struct settings *settings, const char *source, struct error *error)
{
    return settings_set(settings, "barrier.source", source, error) &&
           settings_set(settings, "barrier.gain", "1", error) &&
           settings_set(settings, "barrier.offset", "0", error);
}

/* Labs call both the depth and the electrode's voltage "barrier". It is the electrode's unless that
 * would leave no well at all. */
static bool take_as_depth_or_ramp(struct shot *shot, const struct well *well,
                                  struct settings *settings, struct error *error)
{
    double low_V, high_V;
    if (shot_has_times(shot))
        gsl_stats_minmax(&low_V, &high_V, shot->ramp.values, 1, shot->ramp.count);
    else
        gsl_stats_minmax(&low_V, &high_V, shot->voltage_V, 1, shot->count);
    const bool may_be_depth = electrodes_allow_depth(well, fmax(fmax(low_V, -high_V), 0));
    const bool may_be_ramp =
        well->ramp_sign > 0 ? high_V > well->emptiest_V : low_V < well->emptiest_V;
    const bool is_told = shot->ramp_meaning == RAMP_IS_DEPTH || has_source(settings, "depth");
    if (is_told && !may_be_depth)
        return FAIL(error,
                    "the voltages were taken as the well's depth, but these electrodes make none "
                    "so deep; give --ramp-is monitor if they are the ramped electrode's");

    const bool is_depth = is_told || (may_be_depth && !may_be_ramp);
    notes_add(shot->notes, "the voltages were taken as %s%s; see --ramp-is",
              is_depth ? "the depth of the empty well" : "the ramped electrode's",
              is_unscaled(settings) ? "" : ", so gain and offset were not applied");
    if (!is_depth && !may_be_ramp)
        notes_add(
            shot->notes,
            "the well is empty at all of these voltages; check their signs, and the electrodes'");
    if (!is_depth)
        return take_unscaled(settings, "electrodes", error);
    return take_unscaled(settings, "depth", error) &&
           settings_set(settings, "ramp.polarity", high_V < -low_V ? "negative" : "positive",
                        error);
}

static bool settle_for_trap(struct shot *shot, struct settings *settings, struct error *error)
{
    struct well *well = electrodes_well(settings, options_charge_sign(settings), error);
    const bool is_settled = well && take_as_depth_or_ramp(shot, well, settings, error);
    free(well);
    return is_settled;
}

bool voltages_settle_meaning(struct shot *shot, struct settings *settings, struct error *error)
{
    const bool is_trap = options_model(settings) == TPAR_MODEL_TRAP;
    if (voltages_are_barriers(settings) && shot->has_own_ramp &&
        shot->ramp_meaning == RAMP_IS_UNTOLD)
        notes_add(shot->notes,
                  "the ramp's column was taken as the barrier itself; if it is a monitor's, "
                  "see --ramp-is and barrier.gain");
    if (voltages_are_barriers(settings) || (voltages_are_depths(settings) && !is_trap))
        return true;
    if (shot->ramp_meaning == RAMP_IS_UNTOLD && !(is_trap && is_unscaled(settings))) {
        lacks_add(&shot->lacks,
                  "the column's name does not say whether the barrier settings apply; "
                  "give --ramp-is monitor if they do, or else --ramp-is barrier");
        return true;
    }
    if (shot->ramp_meaning == RAMP_IS_MONITOR)
        return !has_source(settings, "programmed") ||
               FAIL(error, "barrier.source is programmed; give the program's table as --ramp, with "
                           "--ramp-is barrier");
    if (is_trap)
        return settle_for_trap(shot, settings, error);
    notes_add(shot->notes, "the voltages were taken as the barrier itself, so the barrier settings "
                           "were not applied; see --ramp-is");
    return take_unscaled(settings, "monitor", error);
}

void voltages_mention_calibration(const struct shot *shot, const struct settings *settings)
{
    if (!shot->has_own_ramp ||
        (shot->ramp_meaning != RAMP_IS_MONITOR && shot->ramp_meaning != RAMP_IS_UNTOLD))
        return;
    if (!settings_is_chosen(settings, "ramp.delay"))
        lacks_add_aside(
            &shot->lacks,
            "If the detector's column lags the ramp's, give that time as --set ramp.delay=T");
    if (!settings_is_chosen(settings, "barrier.gain"))
        lacks_add_aside(
            &shot->lacks,
            "No file shows a monitor's gain, and the temperature scales with it: if the "
            "ramp is 1/G of the electrode's voltage, give %s--set barrier.gain=G",
            shot->ramp_meaning == RAMP_IS_UNTOLD ? "--ramp-is monitor " : "");
}
