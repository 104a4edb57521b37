/* The statuses and warnings that arise outside libtpar, and the way to libtpar's own. */
#include <string.h>

#include "daemon/analysis/report.h"
#include "daemon/fit/names.h"
#include "proto/memory.h"

static const struct {
    const char *name, *advice;
} meanings[] = {
    {"bad_file", "The file could not be read; see the message."},
    {"ramp_stuck", "The barrier did not fall. Check the ramp's cable, channel and polarity."},
    {"onset_in_gap", "Data is missing where the particles began to escape. See the run's gaps for "
                     "the cause."},
    {"unit_assumed", "A column states no unit, so volts or seconds were assumed. Name the unit in "
                     "the header, or give --voltage-unit or --time-unit."},
    {"parameters_missing", "The file's name does not match run.parameters_from_name, so the run "
                           "lacks those parameters. Give them with tpar refit --parameter."},
    {"gap", "Data is missing from this run. Only the unbroken stretch with the onset was fitted; "
            "see the run's gaps for the cause."},
    {"ramp_railed", "The ramp was outside the converter's range where particles escaped. Choose a "
                    "wider range, or divide the voltage."},
    {"ramp_rough",
     "In the window the ramp is known to no better than a tenth of kT/q, or its slope to a fifth. "
     "Record more of it with more bits, or use a programmed barrier."},
    {"ramp_glitch",
     "The ramp's monitor left the ramp and came back, in the window or as far down as the plasma. "
     "The temperature may be wrong or missing. Look for switching noise on monitor and electrode."},
    {"ramp_hum",
     "Hum on the monitor was removed, but the counts cannot show whether it was also on "
     "the electrode. The interval reaches both temperatures, if both fit. Set ramp.hum."},
    {"detector_railed", "The charge signal left the converter's range before the window was "
                        "complete. Lower the gain or widen the range."},
    {"pile_up", "Pulses overlap inside the window, and some were counted as one. Ramp more slowly, "
                "state the dead time, or take the signal as charge."},
    {"clock_offset", "Photon and ramp clocks started apart, and the ramp bends enough for that to "
                     "matter. The interval includes it. Start both from one trigger."},
    {"board_uncalibrated", "The board has no calibration, and an error in its gain is one in the "
                           "temperature. Run comedi_soft_calibrate (NI M series) or "
                           "comedi_calibrate, and restart tpard."},
    {"outside_table", "Particles escaped outside the barrier table, where it was extended as a "
                      "straight line. Give a table that covers the whole ramp."},
    {"interrupted", "The run was cut short while the barrier was still falling."},
    {"repeated_shot_id", "An earlier run has the same shot id. Check the sequencer."},
    {"shot_id_unsure",
     "The shot that the sequencer named may be another: it may have passed while the daemon was "
     "disarmed or down, or this file may be older than the name. Compare their times."},
    {"file_grew",
     "The file grew after it had been taken as whole, so an earlier run holds only its beginning. "
     "Raise file.quiet_time, or let the writer rename each file when it is done."},
    {"run_too_long", "The ramp did not end, so the run was cut at run.max_duration."},
    {"count_rate_exceeded", "Counts came faster than the limit. Check the discriminator for "
                            "oscillation, and the detector for stray light."},
    {"time_backwards", "The source's clock ran backwards, and that data was set aside. Check the "
                       "counter's clock and gate."},
    {"analysis_behind",
     "The analysis could not keep up, and missed data that the log has. Use tpar refit."},
    {"shot_settings_refused", "The sequencer's plasma settings did not go with the others, and "
                              "were not used. Use tpar refit."},
    {"detector_stuck", "The detector's channel does not change at all. Check its cable and range."},
    {"counts_without_run", "A burst of counts came with no ramp or trigger, and is stored as a run "
                           "of its own. Check the ramp, the trigger and the section run."},
    {"cache_unwritable",
     "Solved curves cannot be written to the cache, so each start solves them again. Check the "
     "folder tpar in XDG_CACHE_HOME or ~/.cache, or the service's CacheDirectory."},
    {"in_progress", "The run is still being recorded."},
    {"not_stored", "The disk failed for so long that nothing of this run could be kept."},
    {"no_result", "The run has no result of this revision."},
};

const char *report_advice(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(meanings); i++)
        if (strcmp(name, meanings[i].name) == 0)
            return meanings[i].advice;
    return tpar_advice(name);
}

json_t *report_all_advice(void)
{
    json_t *all = json_object();
    for (enum tpar_status status = 0; tpar_status_name(status); status++)
        json_object_set_new(all, tpar_status_name(status), json_string(tpar_status_advice(status)));
    for (unsigned bit = 0; warning_name(bit); bit++)
        json_object_set_new(all, warning_name(bit), json_string(tpar_advice(warning_name(bit))));
    for (size_t i = 0; i < COUNT_OF(meanings); i++)
        json_object_set_new(all, meanings[i].name, json_string(meanings[i].advice));
    return all;
}
