#include "tools/cli/fit/describe.h"

#include "daemon/files/description.h"

static const char *text_at(const json_t *json, const char *key)
{
    return json_string_value(json_object_get(json, key));
}

static double number_at(const json_t *json, const char *key)
{
    return json_number_value(json_object_get(json, key));
}

static void print_column(const json_t *column)
{
    const char *name = text_at(column, "name"), *unit = text_at(column, "unit");
    printf("  column %.0f, %s: ", number_at(column, "column"), *name ? name : "no name");
    if (!json_object_get(column, "min")) {
        puts(text_at(column, "damage"));
        return;
    }
    printf("%.9g to %.9g %s", number_at(column, "min"), number_at(column, "max"),
           *unit ? unit : "(no unit)");
    if (text_at(column, "damage"))
        printf("; %.0f cells empty and %.0f over range", number_at(column, "empty"),
               number_at(column, "over_range"));
    putchar('\n');
}

static void print_text(json_t *json)
{
    const char *kind = text_at(json, "kind"), *role;
    printf("%s: %s\n", text_at(json, "file"),
           kind                            ? kind
           : json_object_get(json, "rows") ? "a table, but it needs the flags named in the message"
                                           : "not understood");
    if (!json_object_get(json, "rows"))
        return;
    if (json_object_get(json, "transposed"))
        printf("  each line is a column of %.0f rows", number_at(json, "rows"));
    else
        printf("  %.0f rows on lines %.0f to %.0f", number_at(json, "rows"),
               number_at(json, "first_line"), number_at(json, "last_line"));
    printf("; decimal %s", text_at(json, "decimal"));
    if (text_at(json, "separator"))
        printf("; separated by %s", text_at(json, "separator"));
    if (text_at(json, "instrument"))
        printf("; %s layout", text_at(json, "instrument"));
    putchar('\n');

    size_t index;
    json_t *each;
    json_array_foreach (json_object_get(json, "columns"), index, each)
        print_column(each);
    json_object_foreach (json_object_get(json, "roles"), role, each)
        printf("  %s: column %.0f of %s, times %g\n", role, number_at(each, "column"),
               text_at(each, "file"), number_at(each, "unit_SI"));
    json_array_foreach (json_object_get(json, "notes"), index, each)
        printf("  note: %s\n", json_string_value(each));
}

bool describe_file(const struct arguments *arguments, const struct input *input, const char *path)
{
    json_auto_t *json = file_description(arguments->settings, input, path);
    if (arguments_value(arguments, "json"))
        print_json_line(json);
    else
        print_text(json);
    fflush(stdout);
    if (!text_at(json, "message"))
        return true;
    struct error error;
    error_set(&error, "%s", text_at(json, "message"));
    arguments_fail(arguments, EXIT_FAILED, &error);
    return false;
}
