#include "daemon/files/pulse_settings.h"

#include <math.h>
#include <string.h>

#include "daemon/analysis/analysis.h"
#include "daemon/analysis/options.h"
#include "daemon/analysis/pulses/spectrum.h"
#include "daemon/fit/measure.h"
#include "drivers/file/notes.h"

/* Shares of blind time. Less than the first hardly moves a temperature, and more than the second is
 * beyond a dead time's correction. */
static const double HARMLESS_BLIND_SHARE = 0.06, MOST_BLIND_SHARE = 0.3;

/* A share of pulses that is less sure than this costs more than a free amplitude does. */
static const double MOST_SHARE_UNCERTAINTY = 0.25;

static const double LEAST_LOSS = 0.005;
static const double HIGHEST_THRESHOLD_V = 1e3; /* That its setting takes. */

/* False if the setting cannot take the value. */
static bool set_number(struct settings *settings, const char *key, double value, const char *unit)
{
    char text[32];
    struct error out_of_range;
    snprintf(text, sizeof text, "%.3g%s", value, unit);
    return settings_set(settings, key, text, &out_of_range);
}

void pulse_settings_set_threshold(const struct waveform *waveform, struct settings *settings)
{
    set_number(settings, "detector.threshold", fmin(waveform->threshold_V, HIGHEST_THRESHOLD_V),
               "V");
}

/* A stated efficiency cannot allow for a threshold that the user has never seen. */
static void settle_share(const struct waveform *waveform, struct settings *settings, json_t *notes)
{
    struct heights heights;
    heights_collect(&waveform->trace, settings_number(settings, "detector.threshold"), HEIGHTS_MOST,
                    &heights);
    if (heights.count == 0 || settings_is_chosen(settings, "detector.pulse_share"))
        return;
    const struct pulse_share share = spectrum_share(&heights);
    const bool needs_amplitude = options_model(settings) == TPAR_MODEL_FEEDBACK;
    if (share.uncertainty > MOST_SHARE_UNCERTAINTY && !needs_amplitude) {
        struct error impossible;
        settings_set(settings, "detector.pulse_share", "unknown", &impossible);
        notes_add(notes, "their heights do not tell how many pulses lie below that, so the "
                         "amplitude was fitted");
    } else if (1 - share.value > LEAST_LOSS || share.uncertainty > LEAST_LOSS) {
        const double value = fmax(share.value, 0.01), uncertainty = fmin(share.uncertainty, 0.5);
        set_number(settings, "detector.pulse_share", value, "");
        set_number(settings, "detector.pulse_share_uncertainty", uncertainty, "");
        notes_add(notes,
                  "by their heights, %.1f%% of the pulses lie below that, give or take %.1f%%; the "
                  "efficiency was lowered to match",
                  100 * (1 - value), 100 * value * uncertainty);
    }
}

/* How the pulses fare in a fit. */
struct counting_trial {
    bool has_temperature, warns_of_pile_up, keeps_apart;
    bool is_sound;              /* The counts follow an escape curve, through a whole window. */
    struct blindness blindness; /* In the last kT/q that was fitted, where most counts are. */
};

static struct blindness blindness_at_end(const struct waveform *waveform, double period_s,
                                         const struct window *window)
{
    const double fall_V = window->start.barrier_V - window->end.barrier_V;
    const double span_s = (window->end.time_s - window->start.time_s) *
                          fmin(1, window->fit.parameters.thermal_V / fall_V);
    return heights_blindness(&waveform->trace, waveform->threshold_V,
                             (size_t)fmax(0, (window->end.time_s - span_s) / period_s),
                             (size_t)fmax(0, window->end.time_s / period_s));
}

/* Every trace ends in a flood. Only a fit can tell whether the window closes before it. */
static struct counting_trial try_counting(const struct waveform *waveform,
                                          const struct recording *recording)
{
    struct counting_trial trial = {0};
    struct error error;
    struct analysis *analysis = analysis_new(recording->settings, &recording->acquisition, &error);
    if (!analysis)
        return trial;
    analysis_add(analysis, &recording->block);
    json_t *result = analysis_probe(analysis), *warning;
    const struct measurement *measurement = analysis_measurement(analysis);
    trial.has_temperature = measurement && json_is_number(json_object_get(result, "temperature_K"));
    size_t index;
    trial.is_sound = trial.has_temperature;
    json_array_foreach (json_object_get(result, "warnings"), index, warning) {
        const char *name = json_string_value(warning);
        trial.warns_of_pile_up |= strcmp(name, "pile_up") == 0;
        trial.keeps_apart |= strcmp(name, "no_close_counts") == 0;
        trial.is_sound &= strcmp(name, "poor_fit") != 0 && strcmp(name, "window_incomplete") != 0 &&
                          strcmp(name, "amplitude_mismatch") != 0;
    }
    /* A free amplitude rests on the bend, which lies past the window, and pile-up makes one too. */
    if (trial.has_temperature)
        trial.blindness =
            blindness_at_end(waveform, recording->acquisition.scan_period_s, &measurement->pilot);
    json_decref(result);
    analysis_free(analysis);
    return trial;
}

bool pulse_settings_settle(const struct waveform *waveform, struct recording *recording,
                           json_t *notes)
{
    struct settings *settings = recording->settings;
    pulse_settings_set_threshold(waveform, settings);
    notes_add(notes, "pulses were counted above %s; see --threshold",
              settings_text(settings, "detector.threshold"));
    settle_share(waveform, settings, notes);

    const struct counting_trial trial = try_counting(waveform, recording);
    const bool overlap = trial.warns_of_pile_up || trial.blindness.share > HARMLESS_BLIND_SHARE;
    if (!overlap || settings_number(settings, "detector.dead_time") > 0)
        return trial.has_temperature;

    /* A dead time would silence the warning, which must stand where it cannot mend the loss. */
    const bool is_mendable = trial.blindness.share <= MOST_BLIND_SHARE;
    const double width_s = trial.blindness.pulse_samples * recording->acquisition.scan_period_s;
    if ((trial.warns_of_pile_up && !is_mendable) ||
        !set_number(settings, "detector.dead_time", width_s, "s"))
        return false;
    const struct counting_trial mended = try_counting(waveform, recording);
    /* On a slow ramp escapes keep farther apart than a pulse is wide, and none is lost. */
    if (trial.warns_of_pile_up ? !mended.is_sound : mended.keeps_apart) {
        set_number(settings, "detector.dead_time", 0, "s");
        return !trial.warns_of_pile_up && trial.is_sound;
    }
    notes_add(notes,
              "pulses overlap, so their width of %s was taken as a dead time; see --dead-time",
              settings_text(settings, "detector.dead_time"));
    return is_mendable && mended.is_sound;
}
