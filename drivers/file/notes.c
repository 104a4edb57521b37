#include "drivers/file/notes.h"

#include <stdarg.h>
#include <stdlib.h>

#include "proto/text.h"

void notes_add(json_t *notes, const char *format, ...)
{
    char note[1024];
    va_list values;
    va_start(values, format);
    vsnprintf(note, sizeof note, format, values);
    va_end(values);
    json_array_append_new(notes, printable_json(note));
}

json_t *printable_json(const char *text)
{
    char *printable = text_printable(text);
    json_t *json = json_string(printable);
    free(printable);
    return json;
}
