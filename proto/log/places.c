#include "proto/log/places.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>
#include <zlib.h>

#define RESCUE_PREFIX "rescue-%Y%m%d-%H%M%S-"

enum place {
    BESIDE_LOG,
    STATE_FOLDER,
    TEMPORARY_FOLDER,
};

static const char *name_of(const char *log_path)
{
    const char *slash = strrchr(log_path, '/');
    return slash ? slash + 1 : log_path;
}

static const char *folder_from(const char *variable)
{
    const char *folder = getenv(variable);
    return folder && *folder == '/' ? folder : NULL;
}

static bool name_stand_in(const char *log_path, enum place place, char folder[PATH_MAX])
{
    const char *root, *below = "";
    if (place == TEMPORARY_FOLDER) {
        root = folder_from("TMPDIR") ? folder_from("TMPDIR") : "/var/tmp";
    } else if (folder_from("XDG_STATE_HOME")) {
        root = folder_from("XDG_STATE_HOME");
    } else {
        root = folder_from("HOME");
        below = "/.local/state";
    }
    const unsigned long key = crc32_z(0, (const Bytef *)log_path, strlen(log_path));
    return root && snprintf(folder, PATH_MAX, "%s%s/tpar-%08lx/", root, below, key) < PATH_MAX;
}

static void make_folders(char *folder)
{
    for (char *slash = folder; (slash = strchr(slash + 1, '/'));) {
        *slash = '\0';
        mkdir(folder, 0755);
        *slash = '/';
    }
}

/* The name ends in a slash. */
static bool find_folder(const char *log_path, enum place place, enum place_use use,
                        char folder[PATH_MAX])
{
    if (place == BESIDE_LOG)
        snprintf(folder, PATH_MAX, "%.*s", (int)(name_of(log_path) - log_path), log_path);
    else if (!name_stand_in(log_path, place, folder))
        return false;
    if (use == PLACE_TO_WRITE && *folder && access(folder, F_OK) != 0)
        make_folders(folder);
    /* Among temporary files anybody could have made one of this name. */
    struct stat status;
    return stat(folder, &status) == 0 && (place != TEMPORARY_FOLDER || status.st_uid == geteuid());
}

bool place_file(const char *log_path, int place, enum place_use use, const char *prefix,
                char path[PATH_MAX])
{
    char folder[PATH_MAX];
    return find_folder(log_path, place, use, folder) &&
           snprintf(path, PATH_MAX, "%s%s%s", folder, prefix, name_of(log_path)) < PATH_MAX;
}

bool place_create_rescue(const char *log_path, int place, char path[PATH_MAX], struct error *error)
{
    for (time_t now = time(NULL);; now++) {
        char prefix[64];
        struct tm local;
        strftime(prefix, sizeof prefix, RESCUE_PREFIX, localtime_r(&now, &local));
        if (!place_file(log_path, place, PLACE_TO_WRITE, prefix, path))
            return FAIL(error, "there is no folder for a rescue file");
        const int file = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0644);
        if (file >= 0) {
            close(file);
            return true;
        }
        if (errno != EEXIST)
            return FAIL(error, "cannot create %s: %s", path, strerror(errno));
    }
}

const char *place_rescued_name(const char *name)
{
    return strptime(name, RESCUE_PREFIX, &(struct tm){0});
}

static int has_rescue_prefix(const struct dirent *entry)
{
    return place_rescued_name(entry->d_name) != NULL;
}

static void add_rescues(json_t *paths, const char *folder, const char *log_name)
{
    struct dirent **entries;
    const int count = scandir(folder, &entries, has_rescue_prefix, alphasort);
    for (int i = 0; i < count; i++) {
        char path[PATH_MAX];
        if (strcmp(place_rescued_name(entries[i]->d_name), log_name) == 0 &&
            snprintf(path, sizeof path, "%s%s", folder, entries[i]->d_name) < PATH_MAX)
            json_array_append_new(paths, json_string_nocheck(path));
        free(entries[i]);
    }
    if (count >= 0)
        free(entries);
}

json_t *place_find_rescues(const char *log_path)
{
    json_t *paths = json_array();
    char folder[PATH_MAX];
    for (int place = 0; place < PLACE_COUNT; place++)
        if (find_folder(log_path, place, PLACE_TO_READ, folder))
            add_rescues(paths, folder, name_of(log_path));
    return paths;
}
