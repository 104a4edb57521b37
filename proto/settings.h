/* Settings: SECTION.KEY names with checked values. Each module declares its own in a table.
 *
 * Asking for a key that no table declares is a bug, and asserts. */
#pragma once

#include <jansson.h>
#include <stdio.h>

#include "proto/error.h"
#include "proto/quantity.h"

enum setting_kind {
    SETTING_NUMBER,  /* A quantity within [min, max], or one of `words`. */
    SETTING_INTEGER, /* The same, and whole. */
    SETTING_CHOICE,  /* One of `words`. */
    SETTING_FLAG,    /* yes or no. */
    SETTING_TEXT,
    SETTING_PATH, /* In a settings file, relative to that file's folder. */
};

/* A table of these ends with a NULL key. */
// NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): the order is for those who read tables.
struct setting {
    const char *key;
    enum setting_kind kind;
    const char *fallback; /* The default. If NULL there is none, and the value "none" unsets. */
    const char *help;
    enum dimension dimension;
    double min, max; /* In SI units. */
    const char *const *words;

    /* For text with a form of its own: checks `text`, and gives what the setting then holds, for
     * the caller to free. `earlier` is NULL if it was unset. */
    char *(*combine)(const char *earlier, const char *text, struct error *error);
};

#define WORDS(...) ((const char *const[]){__VA_ARGS__, NULL})

/* Not thread-safe: give each thread a copy. */
struct settings;

struct settings *settings_new(void);

/* Adds the keys of `table`, which must outlive the settings, at their defaults. */
void settings_declare(struct settings *settings, const struct setting *table);

/* A settings file's keys in these sections are then passed over, and not refused as unknown.
 * `sections` ends with NULL, and must outlive the settings. */
void settings_pass_over(struct settings *settings, const char *const *sections);

struct settings *settings_copy(const struct settings *settings);
void settings_free(struct settings *settings);

/* Sets a value as the user's choice. Keys and words may be in any letter case. */
bool settings_set(struct settings *settings, const char *key, const char *text,
                  struct error *error);

/* The same from "SECTION.KEY=VALUE". */
bool settings_assign(struct settings *settings, const char *assignment, struct error *error);

/* Sets the values of a JSON object of strings, except where the user has chosen one. This is how a
 * recorded run's settings come back. Keys that are not declared are passed over. */
bool settings_suggest(struct settings *settings, json_t *values, struct error *error);

enum setting_source {
    SET_BY_DEFAULT,
    SET_BY_SUGGESTION,
    SET_BY_FILE,
    SET_BY_HAND, /* A flag or a request. */
};

enum setting_source settings_source(const struct settings *settings, const char *key);

/* Whether the user set it. */
bool settings_is_chosen(const struct settings *settings, const char *key);

/* The value as it was given, or NULL if unset. Words come back in their declared spelling. */
const char *settings_text(const struct settings *settings, const char *key);

/* The value in SI units, or NaN if it is unset or a word. */
double settings_number(const struct settings *settings, const char *key);

/* The index of the value in `words`, or -1 if it is unset or a number. */
int settings_word(const struct settings *settings, const char *key);
bool settings_flag(const struct settings *settings, const char *key);

/* Puts where the value came from ("FILE:LINE") and the key before an error's message. For values
 * that turn out impossible only beside others. */
void settings_blame(const struct settings *settings, const char *key, struct error *error);

/* Every key with its text, or "none" where unset. */
json_t *settings_to_json(const struct settings *settings);

/* Writes a settings file that explains every key and has its current value commented out. */
void settings_write_annotated(const struct settings *settings, FILE *file);

/* Reads an INI file. Messages give file, line and cause. After a failure some values may be set. */
bool settings_read_file(struct settings *settings, const char *path, struct error *error);

/* The same for decoded text; `path` names it in messages and anchors relative paths. */
bool settings_read_text(struct settings *settings, const char *text, const char *path,
                        struct error *error);

/* settings_set for a value read from a file. */
bool settings_set_from_file(struct settings *settings, const char *key, const char *text,
                            const char *path, int line, struct error *error);
