#include "proto/settings.h"

#include <assert.h>
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "proto/memory.h"
#include "proto/text.h"

enum {
    PLACES = 1024 /* In the hash table of keys; far more than there are. */
};

struct value {
    const struct setting *setting;
    const char *text; /* The table's own default or word, or else `own_text`. */
    char *own_text;
    double number;
    int word;
    enum setting_source source;
    char *origin; /* "FILE:LINE", if from a file. */
};

struct settings {
    struct value *values;
    size_t count, capacity;
    const char *const *passed_over; /* Sections, or NULL. */
    uint16_t places[PLACES];        /* An index into `values` plus 1, or 0 where free. */
};

/* Even places mean no. */
static const char *const flag_words[] = {"no", "yes", "false", "true", "off", "on", "0", "1", NULL};

/* Where the key is, or would be put. Each file that is fitted asks for some hundred keys. */
static size_t place_of(const struct settings *settings, const char *key)
{
    size_t place = 0;
    for (const char *next = key; *next; next++)
        place = 33 * place + (unsigned char)(*next | ('a' - 'A'));
    while (settings->places[place %= PLACES] &&
           strcasecmp(settings->values[settings->places[place] - 1].setting->key, key) != 0)
        place++;
    return place;
}

static struct value *find(const struct settings *settings, const char *key)
{
    const size_t number = settings->places[place_of(settings, key)];
    assert(!number || settings->values);
    return number ? &settings->values[number - 1] : NULL;
}

static const struct value *declared(const struct settings *settings, const char *key)
{
    const struct value *value = find(settings, key);
    assert(value);
    return value;
}

static int index_of(const char *const *words, const char *text)
{
    for (int i = 0; words && words[i]; i++)
        if (strcasecmp(words[i], text) == 0)
            return i;
    return -1;
}

static const char *listed(const char *const *words, char *list, size_t size)
{
    size_t length = 0;
    list[0] = '\0';
    for (size_t i = 0; words[i] && length < size; i++)
        length += (size_t)snprintf(list + length, size - length, "%s%s", i ? ", " : "", words[i]);
    return list;
}

static bool parse_number(const struct setting *setting, const char *text, double *number,
                         struct error *error)
{
    if (!quantity_parse(text, setting->dimension, number, error)) {
        char list[256];
        const struct error cause = *error;
        if (setting->words)
            error_set(error, "%s, or use one of: %s", cause.message,
                      listed(setting->words, list, sizeof list));
        return false;
    }
    if (setting->kind == SETTING_INTEGER && *number != floor(*number))
        return FAIL(error, "\"%s\" is not a whole number", text);
    /* The slack forgives the rounding of a unit's factor at the very limit. */
    const double slack = 1e-15 * fabs(*number);
    if (*number + slack < setting->min || *number - slack > setting->max) {
        const char *symbol = quantity_symbol(setting->dimension);
        return FAIL(error, "%s is outside the range %g%s to %g%s", text, setting->min, symbol,
                    setting->max, symbol);
    }
    return true;
}

/* Leaves the value as it was on failure. */
static bool store(struct value *value, const char *text, struct error *error)
{
    const struct setting *setting = value->setting;
    const char *const *words = setting->kind == SETTING_FLAG ? flag_words : setting->words;
    const int word = index_of(words, text);
    double number = NAN;
    char list[256];

    if (word >= 0)
        text = words[setting->kind == SETTING_FLAG ? word % 2 : word];
    else if (!setting->fallback && (!*text || strcasecmp(text, "none") == 0))
        text = NULL;
    else if (setting->kind == SETTING_FLAG)
        return FAIL(error, "\"%s\" is neither yes nor no", text);
    else if (setting->kind == SETTING_CHOICE)
        return FAIL(error, "\"%s\" is not one of: %s", text, listed(words, list, sizeof list));
    else if ((setting->kind == SETTING_NUMBER || setting->kind == SETTING_INTEGER) &&
             !parse_number(setting, text, &number, error))
        return false;

    char *copy = NULL;
    if (text && (setting->combine || (word < 0 && text != setting->fallback))) {
        copy =
            setting->combine ? setting->combine(value->text, text, error) : memory_copy_text(text);
        if (!copy)
            return false;
    }
    free(value->own_text);
    free(value->origin);
    *value = (struct value){setting, copy ? copy : text, copy, number, word, value->source, NULL};
    return true;
}

struct settings *settings_new(void)
{
    return memory_new(1, sizeof(struct settings));
}

void settings_declare(struct settings *settings, const struct setting *table)
{
    for (const struct setting *setting = table; setting->key; setting++) {
        settings->values = memory_reserve(settings->values, &settings->capacity,
                                          settings->count + 1, sizeof(struct value));
        struct value *value = &settings->values[settings->count++];
        *value = (struct value){.setting = setting};
        assert(2 * settings->count < PLACES && !find(settings, setting->key));
        settings->places[place_of(settings, setting->key)] = (uint16_t)settings->count;
        struct error error;
        const bool valid = store(value, setting->fallback ? setting->fallback : "", &error);
        assert(valid);
        (void)valid;
    }
}

void settings_pass_over(struct settings *settings, const char *const *sections)
{
    settings->passed_over = sections;
}

static bool is_passed_over(const struct settings *settings, const char *key)
{
    for (const char *const *section = settings->passed_over; section && *section; section++)
        if (strncasecmp(key, *section, strlen(*section)) == 0 && key[strlen(*section)] == '.')
            return true;
    return false;
}

struct settings *settings_copy(const struct settings *settings)
{
    struct settings *copy = settings_new();
    *copy = *settings;
    copy->values = memory_new(settings->count, sizeof(struct value));
    copy->capacity = settings->count;
    for (size_t i = 0; i < settings->count; i++) {
        struct value value = settings->values[i];
        if (value.own_text)
            value.text = value.own_text = memory_copy_text(value.own_text);
        value.origin = value.origin ? memory_copy_text(value.origin) : NULL;
        copy->values[i] = value;
    }
    return copy;
}

void settings_free(struct settings *settings)
{
    if (!settings)
        return;
    for (size_t i = 0; i < settings->count; i++) {
        free(settings->values[i].own_text);
        free(settings->values[i].origin);
    }
    free(settings->values);
    free(settings);
}

static bool fail_unknown(const struct settings *settings, const char *key, struct error *error)
{
    /* A slip of the fingers leaves most of the name intact at its two ends. */
    const size_t length = strlen(key);
    const char *nearest = NULL;
    size_t best = length - length / 4;
    for (size_t i = 0; i < settings->count; i++) {
        const char *known = settings->values[i].setting->key;
        const size_t known_length = strlen(known);
        const size_t shorter = length < known_length ? length : known_length;
        size_t head = 0, tail = 0;
        while (head < shorter && key[head] == known[head])
            head++;
        while (head + tail < shorter && key[length - 1 - tail] == known[known_length - 1 - tail])
            tail++;
        if (head + tail >= best) {
            best = head + tail + 1;
            nearest = known;
        }
    }
    if (nearest)
        return FAIL(error, "unknown setting %s; did you mean %s?", key, nearest);
    return FAIL(error, "unknown setting %s; tpard --print-config lists them all", key);
}

bool settings_set(struct settings *settings, const char *key, const char *text, struct error *error)
{
    struct value *value = find(settings, key);
    if (!value)
        return fail_unknown(settings, key, error);
    if (!store(value, text, error)) {
        error_prefix(error, "%s", value->setting->key);
        return false;
    }
    value->source = SET_BY_HAND;
    return true;
}

bool settings_set_from_file(struct settings *settings, const char *key, const char *text,
                            const char *path, int line, struct error *error)
{
    struct value *value = find(settings, key);
    if (!value && is_passed_over(settings, key))
        return true;
    struct error place;
    error_set(&place, "%s:%d", path, line);
    const size_t path_length = strlen(path);
    const char *slash = strrchr(path, '/');

    bool stored;
    if (value && value->origin && strncmp(value->origin, place.message, path_length + 1) == 0 &&
        strcmp(value->origin, place.message) != 0) {
        stored = FAIL(error, "%s is already set at %s; keep one", key, value->origin);
    } else if (value && value->setting->kind == SETTING_PATH && slash && *text && *text != '/' &&
               strcasecmp(text, "none") != 0) {
        char *anchored = memory_new(path_length + strlen(text) + 1, 1);
        sprintf(anchored, "%.*s%s", (int)(slash + 1 - path), path, text);
        stored = settings_set(settings, key, anchored, error);
        free(anchored);
    } else {
        stored = settings_set(settings, key, text, error);
    }

    if (stored && value) {
        value->origin = memory_copy_text(place.message);
        value->source = SET_BY_FILE;
    } else {
        error_prefix(error, "%s", place.message);
    }
    return stored;
}

bool settings_assign(struct settings *settings, const char *assignment, struct error *error)
{
    const char *equals = strchr(assignment, '=');
    if (!equals)
        return FAIL(error, "\"%s\" is not of the form SECTION.KEY=VALUE", assignment);
    char key[128];
    snprintf(key, sizeof key, "%.*s", (int)(equals - assignment), assignment);
    return settings_set(settings, key, equals + 1, error);
}

bool settings_suggest(struct settings *settings, json_t *values, struct error *error)
{
    const char *key;
    json_t *text;
    json_object_foreach (values, key, text) {
        struct value *value = find(settings, key);
        if (!value || value->source >= SET_BY_FILE)
            continue;
        if (!json_is_string(text))
            return FAIL(error, "the recorded setting %s is not text", key);
        if (!store(value, json_string_value(text), error)) {
            error_prefix(error, "%s", key);
            return false;
        }
        value->source = SET_BY_SUGGESTION;
    }
    return true;
}

enum setting_source settings_source(const struct settings *settings, const char *key)
{
    return declared(settings, key)->source;
}

bool settings_is_chosen(const struct settings *settings, const char *key)
{
    return settings_source(settings, key) >= SET_BY_FILE;
}

const char *settings_text(const struct settings *settings, const char *key)
{
    return declared(settings, key)->text;
}

double settings_number(const struct settings *settings, const char *key)
{
    return declared(settings, key)->number;
}

int settings_word(const struct settings *settings, const char *key)
{
    return declared(settings, key)->word;
}

bool settings_flag(const struct settings *settings, const char *key)
{
    return declared(settings, key)->word % 2 == 1;
}

void settings_blame(const struct settings *settings, const char *key, struct error *error)
{
    const char *origin = declared(settings, key)->origin;
    error_prefix(error, "%s", key);
    if (origin)
        error_prefix(error, "%s", origin);
}

json_t *settings_to_json(const struct settings *settings)
{
    json_t *json = json_object();
    for (size_t i = 0; i < settings->count; i++) {
        const struct value *value = &settings->values[i];
        char *spaced = memory_copy_text(value->text ? value->text : "none");
        for (char *at = spaced; (at = strpbrk(at, "\t\n\v\f\r"));)
            *at = ' '; /* A number or table must still read the same. */
        char *text = text_printable(spaced);
        json_object_set_new(json, value->setting->key, json_string(text));
        free(spaced);
        free(text);
    }
    return json;
}

void settings_write_annotated(const struct settings *settings, FILE *file)
{
    const char *previous = "";
    for (size_t i = 0; i < settings->count; i++) {
        const struct value *value = &settings->values[i];
        const struct setting *setting = value->setting;
        const size_t section_length = strcspn(setting->key, ".");
        if (strncmp(previous, setting->key, section_length + 1) != 0)
            fprintf(file, "%s[%.*s]\n", i ? "\n" : "", (int)section_length, setting->key);
        previous = setting->key;

        char list[256];
        fprintf(file, "# %s\n", setting->help);
        if (setting->kind == SETTING_CHOICE)
            fprintf(file, "# One of: %s.\n", listed(setting->words, list, sizeof list));
        fprintf(file, ";%s = %s\n", setting->key + section_length + 1,
                value->text ? value->text : "none");
    }
}
