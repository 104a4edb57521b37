#include "daemon/analysis/width.h"

#include <string.h>

enum {
    PROFILE_FILE,
    PROFILE,
    DENSITY = 4
};

static const char *const keys[] = {"plasma.radial_profile_file", "plasma.radial_profile",
                                   "plasma.rms_radius", "plasma.radius", "plasma.density"};

static size_t key_count(bool is_trap)
{
    return DENSITY + is_trap;
}

/* A profile that was read from its file comes from where that was named. */
static enum setting_source source_of(const struct settings *settings, size_t index)
{
    const bool was_read = index == PROFILE && settings_is_chosen(settings, keys[PROFILE_FILE]);
    return settings_source(settings, keys[was_read ? PROFILE_FILE : index]);
}

const char *width_key(const struct settings *settings, bool is_trap)
{
    size_t best = key_count(is_trap);
    for (size_t i = best; i-- > 0;)
        if (settings_text(settings, keys[i]) &&
            (best == key_count(is_trap) || source_of(settings, i) >= source_of(settings, best)))
            best = i;
    return best < key_count(is_trap) ? keys[best] : NULL;
}

void width_drop_others(const struct settings *settings, bool is_trap, json_t *values)
{
    const char *kept = width_key(settings, is_trap);
    for (size_t i = 0; i < key_count(is_trap); i++)
        if (keys[i] != kept && !(i == PROFILE && kept == keys[PROFILE_FILE]))
            json_object_set_new(values, keys[i], json_string("none"));
}

void width_make_way(const json_t *values, bool is_trap, struct settings *settings)
{
    bool has_width = false;
    for (size_t i = 0; i < key_count(is_trap); i++) {
        const char *text = json_string_value(json_object_get(values, keys[i]));
        has_width |= json_object_get(values, keys[i]) && !(text && strcmp(text, "none") == 0);
    }
    struct error impossible;
    for (size_t i = 0; has_width && i < key_count(is_trap); i++)
        settings_set(settings, keys[i], "none", &impossible);
}
