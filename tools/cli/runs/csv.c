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

void csv_write_row(FILE *file, const char *const *columns, const json_t *row)
{
    for (; *columns; columns++) {
        const bool is_high = strcmp(*columns, "high_K") == 0;
        if (is_high || strcmp(*columns, "low_K") == 0)
            write_cell(file, json_array_get(json_object_get(row, "interval_K"), is_high));
        else
            write_cell(file, json_object_get(row, *columns));
        fputc(columns[1] ? ',' : '\n', file);
    }
}
