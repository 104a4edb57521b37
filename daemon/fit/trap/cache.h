/* Solutions on disk, a file each. Anything wrong with a file only makes it count as missing. */
#pragma once

#include <stdint.h>

#include "daemon/fit/trap/solution.h"
#include "daemon/fit/trap/trap.h"

/* What a solution depends on. */
struct cache_key {
    struct trap trap;
    double temperature_K;
};

uint64_t cache_key_hash(const struct cache_key *key);

/* systemd's CACHE_DIRECTORY, or else tpar's folder under XDG_CACHE_HOME or ~/.cache; "" if the
 * environment has none of them. The caller frees it. NULL if memory runs out. */
char *cache_usual_folder(void);

bool cache_read(const char *folder, const struct cache_key *key, struct solution *solution);

/* Makes the folder if need be. A reader sees the whole file or none. */
bool cache_write(const char *folder, const struct cache_key *key, const struct solution *solution);
