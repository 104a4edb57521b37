#include "tools/cli/runs/parameter_table.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/reanalysis/parameter_units.h"
#include "proto/memory.h"
#include "tools/cli/runs/csv.h"
#include "tools/cli/runs/selection.h"

struct parameter_table {
    const char *const *columns;
    FILE *lines; /* The other columns' header, and then their rows. */
    char *text;
    size_t size;
    json_t *entries; /* With "run" and "parameters" alone. */
};

struct parameter_table *parameter_table_new(const char *const *columns)
{
    struct parameter_table *table = memory_new(1, sizeof *table);
    *table = (struct parameter_table){columns, .entries = json_array()};
    table->lines = open_memstream(&table->text, &table->size);
    if (!table->lines)
        memory_exhausted();
    csv_write_header(table->lines, columns);
    return table;
}

void parameter_table_add(struct parameter_table *table, const json_t *entry)
{
    csv_write_row(table->lines, table->columns, entry);
    json_array_append_new(table->entries,
                          json_pack("{sO sO*}", "run", json_object_get(entry, "run"), "parameters",
                                    json_object_get(entry, "parameters")));
}

/* Such as cooling_time_ms; or parameter_length_m, where a result has that name. */
static void write_names(FILE *file, const char *const *columns, json_t *units)
{
    json_auto_t *taken = json_object();
    for (; *columns; columns++)
        json_object_set_new(taken, *columns, json_true());
    const char *name;
    json_t *unit;
    json_object_foreach (units, name, unit) {
        json_auto_t *column = json_sprintf("%s%s%s", name, json_string_length(unit) ? "_" : "",
                                           json_string_value(unit));
        while (json_object_get(taken, json_string_value(column))) {
            json_t *longer = json_sprintf("parameter_%s", json_string_value(column));
            json_decref(column);
            column = longer;
        }
        json_object_set_new(taken, json_string_value(column), json_true());
        fputc(',', file);
        csv_write_name(file, json_string_value(column));
    }
}

static void write_values(FILE *file, const struct arguments *arguments, const json_t *entry,
                         json_t *units)
{
    const char *name;
    json_t *unit;
    json_object_foreach (units, name, unit) {
        const double value = parameter_value(entry, name, json_string_value(unit));
        fputc(',', file);
        if (!isnan(value)) {
            fprintf(file, "%.15g", value);
        } else if (json_object_get(json_object_get(entry, "parameters"), name)) {
            struct error notice;
            error_set(&notice, "run %lld: %s cannot be given in \"%s\", and is left out",
                      (long long)entry_run(entry), name, json_string_value(unit));
            arguments_fail(arguments, EXIT_DONE, &notice);
        }
    }
}

void parameter_table_end(struct parameter_table *table, const struct arguments *arguments,
                         FILE *file)
{
    if (fclose(table->lines) != 0)
        memory_exhausted();
    json_auto_t *units = parameter_units(table->entries);
    const char *line = table->text;
    for (size_t i = 0; i <= json_array_size(table->entries); i++) {
        const size_t length = strcspn(line, "\n");
        fwrite(line, 1, length, file);
        line += length + 1;
        if (i == 0)
            write_names(file, table->columns, units);
        else
            write_values(file, arguments, json_array_get(table->entries, i - 1), units);
        fputc('\n', file);
    }
    json_decref(table->entries);
    free(table->text);
    free(table);
}
