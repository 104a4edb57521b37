/* The two kinds of warning in a result; see docs/results.md. One about the set-up names something
 * that is assumed or not stated, and stands run after run. Any other is about the shot. */
#pragma once

#include <jansson.h>
#include <stdbool.h>

enum warning_kind {
    WARNING_ABOUT_SHOT, /* Also any name that this version does not know. */
    WARNING_ABOUT_SETUP,
};

/* The names of those about the set-up, then NULL. */
extern const char *const setup_warning_names[];

/* A new array of a result's warnings of one kind. */
json_t *warnings_of_kind(const json_t *result, enum warning_kind kind);

/* Sets "doubtful" in a result, and in its "joint_fit": whether any warning is about the shot. */
void warnings_set_doubtful(json_t *result);
