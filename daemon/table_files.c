#include "daemon/table_files.h"

#include <stdlib.h>
#include <string.h>

#include "drivers/file/pairs.h"
#include "proto/memory.h"

enum {
    MAX_ROWS = 100000, /* The table is stored with every run. */
    ROW_BYTES = 56
};

static bool store_table(const struct pairs *pairs, struct settings *settings, const char *key,
                        struct error *error)
{
    if (pairs->count > MAX_ROWS)
        return FAIL(error, "the table has %zu rows; the limit is %d", pairs->count, MAX_ROWS);
    char *text = memory_new(pairs->count + 1, ROW_BYTES);
    size_t length = 0;
    for (size_t row = 0; row < pairs->count; row++)
        length += (size_t)snprintf(text + length, ROW_BYTES, "%s%.15g %.15g", row ? ", " : "",
                                   pairs->x[row], pairs->y[row]);
    const bool is_set = settings_set(settings, key, text, error);
    free(text);
    return is_set;
}

static bool load(struct settings *settings, const char *file_key, const char *key,
                 enum dimension x_dimension, enum dimension y_dimension, struct error *error)
{
    const char *path = settings_text(settings, file_key);
    /* A recorded run brings its table along, and its file may be gone. */
    if (!path || !settings_is_chosen(settings, file_key))
        return true;
    struct pairs pairs = {0};
    const bool is_loaded = pairs_read(path, x_dimension, y_dimension, &pairs, error) &&
                           store_table(&pairs, settings, key, error);
    pairs_free(&pairs);
    if (!is_loaded)
        settings_blame(settings, file_key, error);
    return is_loaded;
}

bool table_files_load(struct settings *settings, struct error *error)
{
    const bool is_programmed = strcmp(settings_text(settings, "barrier.source"), "programmed") == 0;
    return load(settings, "barrier.table_file", "barrier.table",
                is_programmed ? DIMENSION_TIME : DIMENSION_VOLTAGE, DIMENSION_VOLTAGE, error) &&
           load(settings, "plasma.radial_profile_file", "plasma.radial_profile", DIMENSION_LENGTH,
                DIMENSION_NONE, error);
}
