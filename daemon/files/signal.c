#include "daemon/files/signal.h"

#include <string.h>

#include "daemon/files/pulse_settings.h"
#include "drivers/file/notes.h"

/* Leaves the recording as it was if its pulses do not serve and need not. */
static bool take_pulses(const struct waveform *waveform, bool must, struct recording *recording,
                        json_t *notes)
{
    struct recording counted = *recording;
    counted.settings = settings_copy(recording->settings);
    json_auto_t *counted_notes = json_array();
    if (!pulse_settings_settle(waveform, &counted, counted_notes) && !must) {
        settings_free(counted.settings);
        return false;
    }
    settings_free(recording->settings);
    recording->settings = counted.settings;
    json_array_extend(notes, counted_notes);
    return true;
}

static bool settle_kind(const struct waveform *waveform, struct recording *recording, json_t *notes,
                        struct error *error)
{
    const bool could_be_charge =
        waveform->has_flood && !settings_is_chosen(recording->settings, "detector.signal");
    const bool looks_like_charge = could_be_charge && waveform->fluctuates;
    if ((waveform->has_pulses || !could_be_charge) &&
        take_pulses(waveform, !looks_like_charge, recording, notes))
        return true;
    if (!looks_like_charge)
        return FAIL(error, "the detector's signal shows no single pulses; give --signal charge if "
                           "it follows the flow of particles, or --signal integrated if their sum");
    notes_add(notes, "the pulses cannot be counted singly, so the signal was taken as a flow of "
                     "charge; see --signal");
    pulse_settings_set_threshold(waveform, recording->settings);
    return settings_set(recording->settings, "detector.signal", "charge", error);
}

static struct waveform survey(const struct recording *recording, struct settings *settings,
                              json_t *notes)
{
    int sign = 0;
    if (settings_is_chosen(settings, "detector.polarity"))
        sign = strcmp(settings_text(settings, "detector.polarity"), "negative") == 0 ? -1 : 1;
    const struct waveform waveform =
        waveform_survey(recording->volts, recording->block.scan_count, recording->step_V, sign);
    if (sign == 0 && waveform.trace.sign < 0) {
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
    pulse_settings_set_threshold(&waveform, settings);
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
           settle_kind(&waveform, recording, notes, error);
}
