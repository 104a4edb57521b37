#include "daemon/fit/trap/cache.h"

#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

extern const unsigned solver_checksum; /* Of its sources; the build makes it. */

/* As it lies in memory: the cache belongs to one machine, and a file that another wrote fails the
 * comparison of keys. */
struct cache_file {
    struct cache_key key;
    struct solution solution;
    uint64_t checksum;
};

/* Each word passes through steps that lose nothing, so damage to any one always shows. */
static uint64_t hash(const void *data, size_t size)
{
    uint64_t state = solver_checksum;
    for (size_t i = 0; i + sizeof state <= size; i += sizeof state) {
        uint64_t word;
        memcpy(&word, (const char *)data + i, sizeof word);
        state = (state ^ word) * UINT64_C(0x9e3779b97f4a7c15);
        state ^= state >> 29;
    }
    return state;
}

uint64_t cache_key_hash(const struct cache_key *key)
{
    return hash(key, sizeof *key);
}

char *cache_usual_folder(void)
{
    static const char *const choices[][2] = {
        {"CACHE_DIRECTORY", ""}, {"XDG_CACHE_HOME", "/tpar"}, {"HOME", "/.cache/tpar"}};
    for (size_t i = 0; i < sizeof choices / sizeof *choices; i++) {
        const char *base = getenv(choices[i][0]);
        char *folder;
        if (base && *base)
            return asprintf(&folder, "%s%s", base, choices[i][1]) < 0 ? NULL : folder;
    }
    return strdup("");
}

static bool name_file(const char *folder, const struct cache_key *key, const char *suffix,
                      char path[PATH_MAX])
{
    return snprintf(path, PATH_MAX, "%s/%016" PRIx64 ".curve%s", folder, cache_key_hash(key),
                    suffix) < PATH_MAX;
}

bool cache_read(const char *folder, const struct cache_key *key, struct solution *solution)
{
    char path[PATH_MAX];
    const int descriptor =
        name_file(folder, key, "", path) ? open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK) : -1;
    if (descriptor < 0)
        return false;
    struct cache_file file;
    const bool is_sound = read(descriptor, &file, sizeof file) == sizeof file &&
                          file.checksum == hash(&file, offsetof(struct cache_file, checksum)) &&
                          same_bytes(&file.key, key, sizeof *key) &&
                          file.solution.point_count <= SOLUTION_MOST_POINTS &&
                          file.solution.depth_count <= SOLUTION_MOST_DEPTHS;
    close(descriptor);
    if (is_sound)
        *solution = file.solution;
    return is_sound;
}

static void make_folders(char *path)
{
    for (char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        mkdir(path, 0777);
        *slash = '/';
    }
}

bool cache_write(const char *folder, const struct cache_key *key, const struct solution *solution)
{
    char path[PATH_MAX], draft[PATH_MAX];
    if (!name_file(folder, key, "", path) || !name_file(folder, key, ".XXXXXX", draft))
        return false;
    make_folders(path);
    const int descriptor = mkostemp(draft, O_CLOEXEC);
    if (descriptor < 0)
        return false;
    struct cache_file file = {*key};
    memcpy(&file.solution, solution, sizeof *solution);
    file.checksum = hash(&file, offsetof(struct cache_file, checksum));
    const bool is_whole = write(descriptor, &file, sizeof file) == sizeof file;
    if (close(descriptor) == 0 && is_whole && rename(draft, path) == 0)
        return true;
    unlink(draft);
    return false;
}
