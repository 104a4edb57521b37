#include "tools/cli/calibrate/gathered.h"

#include <stdlib.h>
#include <string.h>

#include "proto/memory.h"
#include "proto/text.h"

/* The first fit only finds the plasma, so it must not depend on the efficiency. */
static struct settings *first_fit_settings(const struct settings *given)
{
    struct settings *settings = settings_copy(given);
    struct error impossible;
    for (const char *const *assignment =
             WORDS("fit.amplitude=free", "fit.window=auto", "fit.counts=none",
                   "fit.window_volts=none", "fit.four_parameter=no", "fit.method=fast");
         *assignment; assignment++)
        settings_assign(settings, *assignment, &impossible);
    const char *model = settings_text(settings, "fit.model");
    if (strcmp(model, "line") == 0 || strcmp(model, "feedback") == 0)
        settings_set(settings, "fit.model", "auto", &impossible);
    return settings;
}

struct gathered gathered_begin(const struct settings *given, struct tpar_curves *curves)
{
    return (struct gathered){{0}, json_array(), json_object(), first_fit_settings(given), curves};
}

void gathered_free(struct gathered *gathered)
{
    for (size_t i = 0; i < gathered->shots.count; i++)
        warm_shot_free(gathered->shots.each[i]);
    free(gathered->shots.each);
    json_decref(gathered->left_out);
    json_decref(gathered->reading);
    settings_free(gathered->settings);
}

void gathered_leave_out(struct gathered *gathered, const char *name, const char *reason)
{
    const size_t length = strlen(name);
    if (strncmp(reason, name, length) == 0 && strncmp(reason + length, ": ", 2) == 0)
        reason += length + 2;
    json_array_append_new(gathered->left_out, json_pack("{so so}", "shot", text_to_json(name),
                                                        "reason", text_to_json(reason)));
}

/* An efficiency goes with one threshold, so later shots are read as the first was. */
static void fix_reading(struct gathered *gathered, const struct settings *settings,
                        enum readout readout)
{
    const char *const *keys = readout == READOUT_PULSES
                                  ? WORDS("detector.signal", "detector.polarity",
                                          "detector.threshold", "detector.hysteresis")
                                  : WORDS("detector.signal", "detector.polarity");
    for (struct error impossible; *keys; keys++) {
        const char *text = settings_text(settings, *keys);
        json_object_set_new(gathered->reading, *keys, json_string(text));
        settings_set(gathered->settings, *keys, text, &impossible);
    }
}

static struct warm_shot *analyse(const struct gathered *gathered, const char *name,
                                 struct analysed data, struct error *error)
{
    struct analysis *analysis = analysis_new(data.settings, data.acquisition, error);
    if (!analysis)
        return NULL;
    analysis_use_curves(analysis, gathered->curves);
    analysis_add(analysis, data.block);
    json_auto_t *result = analysis_finish(analysis);
    data.analysis = analysis;
    data.result = result;
    struct warm_shot *shot = warm_shot_new(name, &data, error);
    analysis_free(analysis);
    return shot;
}

/* The first fit can take an early cluster for the plasma or for a burst. It does not if it expects
 * large ones. */
static struct warm_shot *make_shot(const struct gathered *gathered, const char *name,
                                   struct analysed data, struct error *error)
{
    struct warm_shot *shot =
        data.analysis ? warm_shot_new(name, &data, error) : analyse(gathered, name, data, error);
    if (shot)
        return shot;
    struct error unheard;
    struct settings *settings = settings_copy(data.settings);
    settings_assign(settings, "detector.fano_factor=30", &unheard);
    data.settings = settings;
    shot = analyse(gathered, name, data, &unheard);
    settings_free(settings);
    return shot;
}

static bool check_belongs(const struct shot_set *shots, const struct warm_shot *shot,
                          struct error *error)
{
    for (size_t i = 0; i < shots->count; i++) {
        const struct warm_shot *other = shots->each[i];
        if (shot->readout != other->readout)
            return FAIL(error, "it holds %s, but %s holds %s", readout_names[shot->readout],
                        other->name, readout_names[other->readout]);
        if (shot->has_clock != other->has_clock)
            return FAIL(error, "only one of it and %s has times; give --ramp-speed", other->name);
        if (shot->parameters.thermal_V == other->parameters.thermal_V &&
            shot->totals.count == other->totals.count)
            return FAIL(error, "it is the same shot as %s", other->name);
    }
    return true;
}

void gathered_add(struct gathered *gathered, const char *name, const struct analysed *analysed)
{
    struct shot_set *shots = &gathered->shots;
    struct error error;
    struct warm_shot *shot = make_shot(gathered, name, *analysed, &error);
    if (!shot || !check_belongs(shots, shot, &error)) {
        gathered_leave_out(gathered, name, error.message);
        warm_shot_free(shot);
        return;
    }
    if (shots->count == 0 && analysed->acquisition->mode == DETECTOR_ANALOG)
        fix_reading(gathered, analysed->settings, shot->readout);
    shots->each =
        memory_reserve(shots->each, &shots->capacity, shots->count + 1, sizeof(struct warm_shot *));
    shots->each[shots->count++] = shot;
}

void gathered_drop(struct gathered *gathered, size_t index, const char *reason)
{
    struct shot_set *shots = &gathered->shots;
    gathered_leave_out(gathered, shots->each[index]->name, reason);
    warm_shot_free(shots->each[index]);
    shots->count--;
    for (size_t i = index; i < shots->count; i++)
        shots->each[i] = shots->each[i + 1];
}
