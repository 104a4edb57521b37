#include "proto/warnings.h"

#include <string.h>

/* libtpar and the Python package stand alone, and have lists of their own. Tests compare them. */
const char *const setup_warning_names[] = {
    "end_effects_ignored", "density_assumed",    "length_unknown",
    "radius_unknown",      "wall_assumed",       "efficiency_assumed",
    "unit_assumed",        "board_uncalibrated", NULL};

static enum warning_kind kind_of(const json_t *warning)
{
    const char *name = json_string_value(warning);
    for (size_t i = 0; name && setup_warning_names[i]; i++)
        if (strcmp(name, setup_warning_names[i]) == 0)
            return WARNING_ABOUT_SETUP;
    return WARNING_ABOUT_SHOT;
}

json_t *warnings_of_kind(const json_t *result, enum warning_kind kind)
{
    json_t *found = json_array(), *warning;
    size_t index;
    json_array_foreach (json_object_get(result, "warnings"), index, warning)
        if (kind_of(warning) == kind)
            json_array_append(found, warning);
    return found;
}

void warnings_set_doubtful(json_t *result)
{
    for (; result; result = json_object_get(result, "joint_fit")) {
        json_auto_t *about_shot = warnings_of_kind(result, WARNING_ABOUT_SHOT);
        json_object_set_new(result, "doubtful", json_boolean(json_array_size(about_shot) > 0));
    }
}
