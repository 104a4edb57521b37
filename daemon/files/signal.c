#include "daemon/files/signal.h"

#include <string.h>

#include "daemon/analysis/analysis.h"
#include "daemon/analysis/pulses/waveform.h"
#include "drivers/file/notes.h"

/* Every trace ends in a flood. Only a fit can tell whether the window closes before it. */
static bool pulses_serve(const struct recording *recording)
{
    struct error error;
    struct analysis *analysis = analysis_new(recording->settings, &recording->acquisition, &error);
    if (!analysis)
        return false;
    analysis_add(analysis, &recording->block);
    json_t *result = analysis_probe(analysis), *warning;
    bool serve = json_is_number(json_object_get(result, "temperature_K"));
    size_t index;
    json_array_foreach (json_object_get(result, "warnings"), index, warning)
        serve &= strcmp(json_string_value(warning), "pile_up") != 0;
    json_decref(result);
    analysis_free(analysis);
    return serve;
}

static bool set_threshold(struct waveform waveform, struct settings *settings, struct error *error)
{
    char threshold[32];
    snprintf(threshold, sizeof threshold, "%.3gV", waveform.threshold_V);
    return settings_set(settings, "detector.threshold", threshold, error);
}

static bool settle_pulses(struct waveform waveform, struct recording *recording, json_t *notes,
                          struct error *error)
{
    struct settings *settings = recording->settings;
    const bool could_be_charge =
        waveform.has_flood && !settings_is_chosen(settings, "detector.signal");
    if (!set_threshold(waveform, settings, error))
        return false;

    if (could_be_charge && waveform.fluctuates &&
        !(waveform.has_pulses && pulses_serve(recording))) {
        notes_add(notes,
                  "the pulses cannot be counted singly, so the signal was taken as a flow of "
                  "charge; see --signal");
        return settings_set(settings, "detector.signal", "charge", error);
    }
    if (could_be_charge && !waveform.has_pulses)
        return FAIL(error, "the detector's signal shows no single pulses; give --signal charge if "
                           "it follows the flow of particles, or --signal integrated if their sum");
    notes_add(notes, "pulses were counted above %s; see --threshold",
              settings_text(settings, "detector.threshold"));
    return true;
}

static struct waveform survey(const struct recording *recording, struct settings *settings,
                              json_t *notes)
{
    int sign = 0;
    if (settings_is_chosen(settings, "detector.polarity"))
        sign = strcmp(settings_text(settings, "detector.polarity"), "negative") == 0 ? -1 : 1;
    const struct waveform waveform =
        waveform_survey(recording->volts, recording->block.scan_count, recording->step_V, sign);
    if (sign == 0 && waveform.sign < 0) {
        struct error impossible;
        settings_set(settings, "detector.polarity", "negative", &impossible);
        notes_add(notes, "the detector's signal was taken as negative; see --detector-polarity");
    }
    return waveform;
}

void signal_settle_roughly(const struct recording *recording, struct settings *settings)
{
    json_auto_t *unread = json_array();
    const struct waveform waveform = survey(recording, settings, unread);
    struct error impossible;
    if (settings_is_chosen(settings, "detector.threshold"))
        return;
    set_threshold(waveform, settings, &impossible);
    if (waveform.has_flood && !waveform.has_pulses &&
        !settings_is_chosen(settings, "detector.signal"))
        settings_set(settings, "detector.signal", "charge", &impossible);
}

bool signal_settle(struct recording *recording, json_t *notes, struct error *error)
{
    struct settings *settings = recording->settings;
    const struct waveform waveform = survey(recording, settings, notes);
    const char *signal = settings_text(settings, "detector.signal");
    if (waveform.has_flood && strcmp(signal, waveform.fluctuates ? "integrated" : "charge") == 0)
        notes_add(notes,
                  "the signal looks more like %s; the wrong --signal gives a wrong temperature",
                  waveform.fluctuates ? "a flow of charge" : "a running sum");
    return settings_is_chosen(settings, "detector.threshold") || strcmp(signal, "pulses") != 0 ||
           settle_pulses(waveform, recording, notes, error);
}
