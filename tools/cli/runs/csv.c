#include "tools/cli/runs/csv.h"

#include <stdlib.h>
#include <string.h>

#include "proto/text.h"

void csv_write_header(FILE *file, const char *const *columns)
{
    for (; *columns; columns++)
        fprintf(file, "%s%c", *columns, columns[1] ? ',' : '\n');
}

/* Where semicolons part the cells, a spreadsheet begins a new one even within quotes. */
static void write_text(FILE *file, const char *text)
{
    char *printable = text_printable(text ? text : "");
    bool may_begin_cell = true;
    for (const char *next = printable; *next; next++) {
        if (may_begin_cell && strchr("=+-@", *next))
            fputc('\'', file);
        if (*next == '"')
            fputc('"', file);
        fputc(*next, file);
        may_begin_cell = *next == ';' || (may_begin_cell && strchr(" \"", *next));
    }
    free(printable);
}

void csv_write_name(FILE *file, const char *name)
{
    const char *quote = strpbrk(name, ",;\" ") ? "\"" : "";
    fputs(quote, file);
    write_text(file, name);
    fputs(quote, file);
}

static void write_cell(FILE *file, const json_t *value)
{
    if (json_is_string(value) || json_is_array(value)) {
        fputc('"', file);
        write_text(file, json_string_value(value));
        for (size_t i = 0; i < json_array_size(value); i++) {
            fputs(i ? " " : "", file);
            write_text(file, json_string_value(json_array_get(value, i)));
        }
        fputc('"', file);
    } else if (json_is_number(value) || json_is_boolean(value)) {
        json_dumpf(value, file, JSON_ENCODE_ANY);
    }
}

/* "low_eV" is the first of "interval_eV". */
static const json_t *find_cell(const json_t *row, const char *column)
{
    const bool is_high = strncmp(column, "high_", strlen("high_")) == 0;
    const json_t *own = json_object_get(row, column);
    if (own || !(is_high || strncmp(column, "low_", strlen("low_")) == 0))
        return own;
    char key[64];
    snprintf(key, sizeof key, "interval%s", strchr(column, '_'));
    return json_array_get(json_object_get(row, key), is_high);
}

void csv_write_row(FILE *file, const char *const *columns, const json_t *row)
{
    for (; *columns; columns++) {
        write_cell(file, find_cell(row, *columns));
        fputc(columns[1] ? ',' : '\n', file);
    }
}
