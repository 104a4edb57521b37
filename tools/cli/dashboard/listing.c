#include "tools/cli/dashboard/listing.h"

#include <string.h>

#include "proto/clock.h"

json_t *listing_of_ended(const json_t *entries)
{
    json_t *ended = json_array();
    for (size_t i = json_array_size(entries); i-- > 0;) {
        json_t *entry = json_array_get(entries, i);
        const char *state = json_string_value(json_object_get(entry, "state"));
        if (state && strcmp(state, "open") != 0)
            json_array_append(ended, entry);
    }
    return ended;
}

int64_t listing_first_version(void)
{
    return (int64_t)(1e6 * clock_wall_s());
}
