#include "drivers/file/lacks.h"

#include <stdarg.h>
#include <stdio.h>

#include "drivers/file/notes.h"

struct lacks lacks_new(void)
{
    return (struct lacks){json_array(), json_array()};
}

void lacks_free(struct lacks *lacks)
{
    json_decref(lacks->each);
    json_decref(lacks->asides);
    *lacks = (struct lacks){0};
}

__attribute__((format(printf, 2, 0))) static void add_once(json_t *list, const char *format,
                                                           va_list values)
{
    struct error text;
    vsnprintf(text.message, sizeof text.message, format, values);
    json_auto_t *added = printable_json(text.message);
    for (size_t i = 0; i < json_array_size(list); i++)
        if (json_equal(json_array_get(list, i), added))
            return;
    json_array_append(list, added);
}

void lacks_add(const struct lacks *lacks, const char *format, ...)
{
    va_list values;
    va_start(values, format);
    add_once(lacks->each, format, values);
    va_end(values);
}

void lacks_add_aside(const struct lacks *lacks, const char *format, ...)
{
    va_list values;
    va_start(values, format);
    add_once(lacks->asides, format, values);
    va_end(values);
}

bool lacks_are_none(const struct lacks *lacks)
{
    return json_array_size(lacks->each) == 0;
}

bool lacks_check(const struct lacks *lacks, struct error *error)
{
    const size_t count = json_array_size(lacks->each);
    if (count == 0)
        return true;
    if (count == 1)
        error_set(error, "%s", json_string_value(json_array_get(lacks->each, 0)));
    else
        error_set(error, "%zu things are missing", count);
    for (size_t i = 0; count > 1 && i < count; i++) {
        const struct error before = *error;
        error_set(error, "%s. (%zu) %s", before.message, i + 1,
                  json_string_value(json_array_get(lacks->each, i)));
    }
    /* The first are the lists of columns, which matter least if the message must be cut short. */
    for (size_t i = json_array_size(lacks->asides); i-- > 0;) {
        const struct error before = *error;
        error_set(error, "%s. %s", before.message,
                  json_string_value(json_array_get(lacks->asides, i)));
    }
    return false;
}
