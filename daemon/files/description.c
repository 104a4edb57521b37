#include "daemon/files/description.h"

#include <math.h>
#include <string.h>

#include "daemon/files/recording_maker.h"
#include "drivers/file/notes.h"
#include "drivers/file/shot_reader.h"
#include "drivers/file/table_reader.h"

static json_t *describe_column(const struct table *table, size_t index)
{
    const struct column *column = &table->columns[index];
    json_t *json = json_pack("{si so so}", "column", (int)index + 1, "name",
                             printable_json(column->name), "unit", printable_json(column->unit));
    if (!column->values) {
        json_object_set_new(json, "damage", printable_json(column->damage));
        return json;
    }
    json_t *first = NULL;
    double last = 0, min = INFINITY, max = -INFINITY;
    size_t empty_count = 0, over_range_count = 0;
    for (size_t row = 0; row < table->row_count; row++) {
        const double value = column->values[row];
        empty_count += isnan(value) != 0;
        over_range_count += isinf(value) != 0;
        if (!isfinite(value))
            continue;
        first = first ? first : json_real(value);
        last = value;
        min = fmin(min, value);
        max = fmax(max, value);
    }
    json_object_update_new(
        json, json_pack("{so sf sf sf}", "first", first, "last", last, "min", min, "max", max));
    if (column->damage)
        json_object_update_new(
            json, json_pack("{so si si}", "damage", printable_json(column->damage), "empty",
                            (int)empty_count, "over_range", (int)over_range_count));
    return json;
}

static const char *separator_name(char separator)
{
    static const char separators[] = ",;\t |";
    return WORDS("comma", "semicolon", "tab", "spaces",
                 "bar")[strchr(separators, separator) - separators];
}

static json_t *describe_table(const struct table *table)
{
    json_t *columns = json_array();
    for (size_t i = 0; i < table->column_count; i++)
        if (table->columns[i].is_numeric)
            json_array_append_new(columns, describe_column(table, i));
    json_t *json = json_pack(
        "{ss? ss? ss si si si so}", "instrument", table->instrument, "separator",
        table->column_count > 1 || table->is_transposed ? separator_name(table->separator) : NULL,
        "decimal", table->has_decimal_comma ? "comma" : "point", "rows", (int)table->row_count,
        "first_line", (int)table->lines[0], "last_line", (int)table->lines[table->row_count - 1],
        "columns", columns);
    if (table->is_transposed)
        json_object_set_new(json, "transposed", json_true());
    return json;
}

static bool describe_shot(const struct table *table, const struct input *input,
                          const struct settings *settings, json_t *json, struct error *error)
{
    struct shot shot;
    struct recording recording = {0};
    bool is_usable = shot_read(table, &input->request, &shot, error);
    if (is_usable) {
        if (lacks_are_none(&shot.lacks))
            json_object_update_new(json, json_pack("{ss sO sO}", "kind", shot_kind_names[shot.kind],
                                                   "roles", shot.sources, "notes", shot.notes));
        is_usable = recording_make(&shot, settings, &recording, error);
        if (!is_usable)
            error_prefix(error, "%s", table->path);
    }
    recording_free(&recording);
    shot_free(&shot);
    return is_usable;
}

json_t *file_description(const struct settings *settings, const struct input *input,
                         const char *path)
{
    struct error error;
    struct table *table = table_read(path, input->hints, &error);
    json_t *json = table ? describe_table(table) : json_object();
    const bool is_usable = table && describe_shot(table, input, settings, json, &error);
    table_free(table);

    json_object_set_new(json, "file", printable_json(path));
    json_object_set_new(json, "status", json_string(is_usable ? "ok" : "bad_file"));
    if (!is_usable)
        json_object_set_new(json, "message", printable_json(error.message));
    return json;
}
