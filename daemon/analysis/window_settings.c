#include "daemon/analysis/window_settings.h"

#include <math.h>
#include <string.h>

#define MOST_V 1e6

/* In the order in which they count within one source. */
enum way {
    BY_VOLTS,
    BY_COUNTS,
    BY_SHARE,
    WAYS
};

static const char *const keys[WAYS] = {"fit.window_volts", "fit.counts", "fit.window"};
static const char *const unset_words[WAYS] = {"none", "none", "auto"};

static bool is_blank(const char *text)
{
    return !text[strspn(text, " \t")];
}

/* "FROM:" leaves the end to the other settings. */
static bool states_end(enum way way, const char *text)
{
    const char *colon = text ? strchr(text, ':') : NULL;
    return text && strcmp(text, unset_words[way]) != 0 && !(colon && is_blank(colon + 1));
}

/* A share of "auto" that the user chose asks for the usual window back. */
static enum way choose_way(const struct settings *settings)
{
    enum way best = BY_SHARE;
    for (enum way way = BY_SHARE; way-- > 0;) {
        const bool is_taken = best != BY_SHARE || settings_is_chosen(settings, keys[BY_SHARE]);
        if (states_end(way, settings_text(settings, keys[way])) &&
            (!is_taken ||
             settings_source(settings, keys[way]) >= settings_source(settings, keys[best])))
            best = way;
    }
    return best;
}

static bool parse_volts(const char *text, double *value_V, struct error *error)
{
    return quantity_parse(text, DIMENSION_VOLTAGE, value_V, error) &&
           (fabs(*value_V) <= MOST_V || FAIL(error, "%s is too large", text));
}

static const char *unit_of(const char *text)
{
    return text + strspn(text, "0123456789+-.,eE \t");
}

static bool parse_window(const char *text, struct stated_window *window, struct error *error)
{
    const char *colon = strchr(text, ':');
    if (!colon)
        return parse_volts(text, &window->width_V, error) &&
               (window->width_V > 0 || FAIL(error, "a width must be positive"));
    char from[128];
    const char *to = colon + 1;
    snprintf(from, sizeof from, "%.*s", (int)(colon - text), text);
    window->has_from = !is_blank(from);
    window->has_to = !is_blank(to);
    if (!*unit_of(from)) /* As in 950:920mV. */
        snprintf(from, sizeof from, "%.*s%s", (int)(colon - text), text, unit_of(to));
    if ((window->has_to && !parse_volts(to, &window->to_V, error)) ||
        (window->has_from && !parse_volts(from, &window->from_V, error)))
        return false;
    return window->has_from != window->has_to || window->from_V != window->to_V ||
           FAIL(error, "\"%s\" is empty", text);
}

static bool read_volts(const struct settings *settings, enum way way, struct stated_window *window,
                       struct error *error)
{
    const char *text = settings_text(settings, keys[BY_VOLTS]);
    struct error cause;
    if (text && !parse_window(text, window, &cause))
        return FAIL(error,
                    "%s; give a width past the first count (0.1V), the end (:1.21V) or both ends "
                    "(1.25V:1.21V)",
                    cause.message);
    if (way != BY_VOLTS && stated_window_ends(window))
        *window = (struct stated_window){0};
    for (enum way other = BY_COUNTS; way == BY_VOLTS && other < WAYS; other++)
        if (states_end(other, settings_text(settings, keys[other])) &&
            settings_source(settings, keys[other]) == settings_source(settings, keys[BY_VOLTS]))
            return FAIL(error, "%s says where the window ends too; give only one", keys[other]);
    return true;
}

bool window_settings_read(const struct settings *settings, struct tpar_setup *options,
                          struct error *error)
{
    const enum way way = choose_way(settings);
    options->window_share = way == BY_VOLTS ? 0 : fmax(settings_number(settings, "fit.window"), 0);
    options->window_counts = way == BY_COUNTS ? settings_number(settings, "fit.counts") : 0;
    options->window = (struct stated_window){0};
    if (read_volts(settings, way, &options->window, error))
        return true;
    settings_blame(settings, keys[BY_VOLTS], error);
    return false;
}

void window_settings_drop_others(const struct settings *settings, json_t *values)
{
    const enum way kept = choose_way(settings);
    for (enum way way = 0; way < WAYS; way++) {
        const bool is_unused = way != kept && !(way == BY_SHARE && kept == BY_COUNTS);
        if (is_unused && states_end(way, settings_text(settings, keys[way])))
            json_object_set_new(values, keys[way], json_string(unset_words[way]));
    }
}
