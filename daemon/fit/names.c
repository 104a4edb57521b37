#include "daemon/fit/names.h"

#include <string.h>

#define COUNT_OF(table) (sizeof(table) / sizeof((table)[0]))

struct meaning {
    const char *name, *advice;
};

static const struct meaning statuses[] = {
    [TPAR_OK] = {"ok", "A temperature was measured."},
    [TPAR_NO_SIGNAL] = {"no_signal",
                        "The count rate never rose above its background. Check that a plasma was "
                        "loaded, the detector was on and the ramp's polarity is right."},
    [TPAR_TOO_FEW_COUNTS] =
        {"too_few_counts", "The window holds too few counts to bound the temperature. Record "
                           "more of the escape, widen the window, or state length and efficiency."},
    [TPAR_UNRESOLVED] = {"unresolved",
                         "The rise is narrower than the data's bins, samples or ramp steps. Ramp "
                         "more slowly, sample faster or use finer bins."},
    [TPAR_SIGNAL_STOPS] = {"signal_stops",
                           "The counts stop where a plasma's would go on: a burst of noise, a "
                           "detector that cut out, or a hot plasma whose radius should be stated."},
    [TPAR_NOT_CONVERGED] = {"not_converged",
                            "No escape curve fits these counts. Look at the histogram, and check "
                            "the plasma and detector settings."},
    [TPAR_BAD_OPTIONS] = {"bad_options",
                          "The settings do not suit this data. A dark rate, response time or "
                          "bounce time needs times or a ramp speed, feedback needs counts, and a "
                          "joint fit needs the trap model or the fast Beck fit."},
    [TPAR_OUT_OF_MEMORY] = {"out_of_memory", "The machine ran out of memory during the fit."},
    [TPAR_NO_BARRIER] =
        {"no_barrier", "The electrodes form no single well that the ramp opens while the other end "
                       "stays closed. Check their voltages and the species; the wall beyond the "
                       "listed ones is taken as grounded."},
    [TPAR_PLASMA_DOES_NOT_FIT] =
        {"plasma_does_not_fit",
         "At no voltage of the ramp does the well hold so many particles at this radius, clear of "
         "the wall. Check the particle number, the radius and the electrodes."},
    [TPAR_BEYOND_SOLVER] = {"beyond_solver",
                            "The temperature is beyond the solver's reach: below 0.25 K, or so "
                            "warm that the well is not 12 kT deep; or the window is, or the "
                            "solver did not converge. `tpar trap` shows which can be solved."},
    [TPAR_WINDOW_OUTSIDE] = {"window_outside",
                             "The window that was given in volts ends before the first escapes, or "
                             "begins after the data or its own end. Fit without it, and read the "
                             "voltages off the picture."},
};

static const struct meaning warnings[] = {
    [TPAR_FEW_COUNTS] = {"few_counts",
                         "Under 35 counts were fitted, or a phosphor's tail hides all but the "
                         "first few, so the value scatters widely and reads low. "
                         "Widen the window or fit several runs jointly."},
    [TPAR_AMPLITUDE_MISMATCH] = {"amplitude_mismatch",
                                 "The curve bends at another count than the stated length and "
                                 "efficiency imply. Check both, and look at the first counts: with "
                                 "strays or a hot tail the free-amplitude value is the worse one."},
    [TPAR_POOR_FIT] = {"poor_fit",
                       "The counts do not follow the curve, as with a hot tail, stray counts or "
                       "a diocotron burst. Look at the residuals and try another window."},
    [TPAR_SMALL_PLASMA] = {"small_plasma",
                           "The radius is under 5 Debye lengths, where a real plasma has no flat "
                           "top. Treat the value as approximate."},
    [TPAR_DEAD_TIME] = {"dead_time",
                        "Dead time took over a tenth of the time, or could not be corrected for "
                        "lack of times. Ramp more slowly and smoothly, or state the ramp speed."},
    [TPAR_WINDOW_INCOMPLETE] =
        {"window_incomplete", "The data end before the window does. Unless the run is still going "
                              "on, lower the barrier further."},
    [TPAR_ONSET_MISSED] = {"onset_missed",
                           "Particles were already escaping when the data began. Start from a "
                           "higher barrier, or record earlier."},
    [TPAR_RAMP_TOO_FAST] =
        {"ramp_too_fast",
         "The barrier falls by a good part of kT/q in one axial bounce, so "
         "particles leave late. The model allows for only part of that. Ramp more slowly."},
    [TPAR_RAMP_TOO_SLOW] = {"ramp_too_slow",
                            "Collisions refill the tail while the barrier falls. Ramp faster."},
    [TPAR_DENSITY_ASSUMED] =
        {"density_assumed", "A density of 1e8/cm3 was assumed. State the density, or the particle "
                            "number and length."},
    [TPAR_RADIUS_UNKNOWN] = {"radius_unknown",
                             "The plasma was taken to be wide, but is so warm that its radius may "
                             "matter. State the radius or the particle number."},
    [TPAR_LENGTH_UNKNOWN] = {"length_unknown",
                             "With no length the amplitude was fitted, which nearly doubles the "
                             "scatter. State length and efficiency if they are known."},
    [TPAR_OFFSET_INCONSISTENT] = {"offset_inconsistent",
                                  "No such plasma has the potential at which these particles "
                                  "escaped, so it was not used. State the density or radius."},
    [TPAR_DEGENERATE] = {"degenerate",
                         "A wide range of densities and radii fits equally well. The interval "
                         "covers them all; state one to narrow it."},
    [TPAR_COARSE_BINS] =
        {"coarse_bins",
         "Bins, samples or ramp steps are not much finer than kT/q, so the value rests on "
         "few points. Ramp more slowly or use finer ones."},
    [TPAR_HIGH_BACKGROUND] = {"high_background",
                              "The background rivals the signal in the window. Reduce it, ramp "
                              "faster or widen the window."},
    [TPAR_RUNS_DIFFER] = {"runs_differ",
                          "The runs do not share one temperature. Look at them one by one."},
    [TPAR_RUNS_LEFT_OUT] = {"runs_left_out",
                            "Runs with no temperature of their own, or stored runs with the same "
                            "data as another, were left out of the joint fit. See their status."},
    [TPAR_NO_CLOSE_COUNTS] = {"no_close_counts",
                              "Counts keep farther apart than the dead time, stated or taken from "
                              "the pulses' width, so it was taken to hide few. If the "
                              "true dead time is longer, the value reads high: state it."},
    [TPAR_BACKGROUND_UNCLEAR] =
        {"background_unclear",
         "The first counts may be background or the plasma's, and the interval covers both. State "
         "the background, even if it is 0, or record from earlier."},
    [TPAR_LINE_PAST_BEND] = {"line_past_bend",
                             "The straight line was fitted where the curve already bends, and "
                             "reads high. Use a window of 0.05, or the Beck temperature."},
    [TPAR_END_EFFECTS_IGNORED] = {"end_effects_ignored",
                                  "The model holds the plasma's length fixed. A real one lengthens "
                                  "as the barrier falls, and "
                                  "can read twice its temperature or more, the colder the worse. "
                                  "The interval leaves this out."},
    [TPAR_BURST] = {"burst",
                    "A burst of counts before the plasma's was set aside. If it was noise, the "
                    "value stands; if the plasma lost particles, it may have changed."},
    [TPAR_ONSET_UNEXPECTED] = {"onset_unexpected",
                               "The stated plasma would escape at quite another voltage, so its "
                               "curve may be the wrong one. Check the particle number, the radius, "
                               "the electrodes and the ramp's gain."},
    [TPAR_PROVISIONAL] = {"provisional",
                          "The trap's curves are still being solved, so this is Beck's estimate, "
                          "which can read twice too high. The final result waits for them."},
    [TPAR_WALL_ASSUMED] = {"wall_assumed",
                           "The electrodes were taken to have a radius of 20 mm. State it: with "
                           "the trap model, 2 mm can move the temperature by a fifth."},
    [TPAR_EFFICIENCY_ASSUMED] = {"efficiency_assumed",
                                 "Every escape was taken to give a count. If only half do, the "
                                 "temperature reads some 40% high. State the efficiency, measure "
                                 "it with tpar calibrate, or free the amplitude."},
};

#define LOOK_UP(table, index, field)                                                               \
    ((size_t)(index) < COUNT_OF(table) ? (table)[index].field : NULL)

const char *tpar_model_name(enum tpar_model model)
{
    static const struct meaning models[] = {{"beck"}, {"line"}, {"feedback"}, {"trap"}};
    return LOOK_UP(models, model, name);
}

const char *tpar_status_name(enum tpar_status status)
{
    return LOOK_UP(statuses, status, name);
}

const char *tpar_status_advice(enum tpar_status status)
{
    return LOOK_UP(statuses, status, advice);
}

const char *warning_name(unsigned bit)
{
    return LOOK_UP(warnings, bit, name);
}

const char *tpar_advice(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(statuses); i++)
        if (strcmp(name, statuses[i].name) == 0)
            return statuses[i].advice;
    for (size_t i = 0; i < COUNT_OF(warnings); i++)
        if (strcmp(name, warnings[i].name) == 0)
            return warnings[i].advice;
    return NULL;
}

const char *tpar_version(void)
{
    return TPAR_VERSION;
}
