#include "proto/name_template.h"

#include <ctype.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "proto/memory.h"
#include "proto/parameters.h"

enum {
    MOST_STARS = 4 /* Every way to match is tried. */
};

/* {NAME} or {NAME:UNIT}. */
struct field {
    char name[PARAMETER_MAX_NAME_BYTES + 2], unit[PARAMETER_MAX_UNIT_BYTES + 2];
    bool states_unit;
    const char *rest; /* Of the template; NULL if the brace is never closed. */
};

struct search {
    const char *name;
    json_t *found; /* The first reading. */
    bool is_ambiguous;
};

static struct field field_at(const char *brace)
{
    struct field field = {0};
    const char *close = strchr(brace, '}'), *colon = brace + strcspn(brace, ":}");
    if (!close)
        return field;
    snprintf(field.name, sizeof field.name, "%.*s", (int)(colon - brace - 1), brace + 1);
    field.states_unit = colon < close;
    if (field.states_unit)
        snprintf(field.unit, sizeof field.unit, "%.*s", (int)(close - colon - 1), colon + 1);
    field.rest = close + 1;
    return field;
}

static size_t count_of(const char *text, char wanted)
{
    size_t count = 0;
    for (; *text; text++)
        count += *text == wanted;
    return count;
}

static bool check_template(const char *template, struct error *error)
{
    json_auto_t *seen = json_object();
    for (const char *at = template; (at = strpbrk(at, "{}"));) {
        const struct field field = *at == '{' ? field_at(at) : (struct field){0};
        if (!field.rest)
            return FAIL(error, "the braces in \"%s\" do not pair", template);
        if (json_object_get(seen, field.name))
            return FAIL(error, "\"%s\" names %s twice", template, field.name);
        if (!parameter_check_name(field.name, error) ||
            json_object_set_new(seen, field.name, parameter_new(0, field.unit, error)) != 0)
            return false;
        at = field.rest;
    }
    if (count_of(template, '*') > MOST_STARS)
        return FAIL(error, "a template has at most %d stars", MOST_STARS);
    return json_object_size(seen) > 0 ||
           FAIL(error, "\"%s\" names no parameter; write it like cool_{cooling_time:ms}_*.csv",
                template);
}

char *name_template_accept(const char *earlier, const char *template, struct error *error)
{
    (void)earlier;
    return check_template(template, error) ? memory_copy_text(template) : NULL;
}

static bool is_letter(char letter)
{
    return isalpha((unsigned char)letter) || (unsigned char)letter > 127;
}

static bool is_digit(char letter)
{
    return isdigit((unsigned char)letter);
}

/* Whether `at` lies within a number, also one written as 1,5 or 1p5. */
static bool splits_number(const char *name, const char *at)
{
    const size_t before = (size_t)(at - name);
    return (before >= 1 && is_digit(at[-1])) ||
           (before >= 2 && strchr(".,p", at[-1]) && is_digit(at[-2]));
}

/* The parameter at `*at`, which moves past it, or NULL. */
static json_t *read_field(const struct field *field, const char **at)
{
    const size_t length = parameter_number_length(*at);
    const char *unit = *at + length, *end = unit;
    if (!is_letter(*field->rest)) {
        if (field->states_unit && strncmp(unit, field->unit, strlen(field->unit)) == 0)
            end += strlen(field->unit);
        while (!field->states_unit && is_letter(*end))
            end++;
    }
    /* A star must not swallow another unit, or the rest of the number. */
    const bool goes_on = is_letter(*end) || is_digit(*end) ||
                         (end == unit && (*end == ',' || *end == '.') && is_digit(end[1]));
    if (length == 0 || (*field->rest == '*' && goes_on))
        return NULL;
    char text[PATH_MAX];
    snprintf(text, sizeof text, "%.*s %.*s", (int)length, *at,
             field->states_unit ? (int)sizeof field->unit : (int)(end - unit),
             field->states_unit ? field->unit : unit);
    *at = end;
    struct error no_match;
    return parameter_from_text(text, &no_match);
}

static void match(struct search *search, const char *template, const char *at, json_t *values)
{
    while (*template && !strchr("*{", *template))
        if (tolower((unsigned char)*template ++) != tolower((unsigned char)*at++))
            return;
    if (*template == '*') {
        do
            if (template[1] != '{' || !splits_number(search->name, at))
                match(search, template + 1, at, values);
        while (!search->is_ambiguous && *at && *at++ != '/');
    } else if (*template == '{') {
        const struct field field = field_at(template);
        if (field.rest && json_object_set_new(values, field.name, read_field(&field, &at)) == 0)
            match(search, field.rest, at, values);
    } else if (!*at && search->found) {
        search->is_ambiguous |= !json_equal(values, search->found);
    } else if (!*at) {
        search->found = json_copy(values);
    }
}

/* As many of the path's parts as the template has. A slash in a unit divides nothing. */
static const char *end_of_path(const char *template, const char *path)
{
    size_t slashes = 0;
    for (const char *at = template; *at; at += *at == '{' ? strcspn(at, "}") : 1)
        slashes += *at == '/';
    while (count_of(path, '/') > slashes)
        path = strchr(path, '/') + 1;
    return path;
}

json_t *name_template_read(const char *template, const char *path, struct error *error)
{
    struct search search = {end_of_path(template, path)};
    json_auto_t *values = json_object();
    match(&search, template, search.name, values);
    if (search.found && !search.is_ambiguous)
        return search.found;
    json_decref(search.found);
    error_set(error,
              search.is_ambiguous ? "the name %s matches %s in more than one way"
                                  : "the name %s does not match %s",
              search.name, template);
    return NULL;
}
