#include "drivers/file/folder.h"

#include <dirent.h>
#include <errno.h>
#include <fnmatch.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "proto/clock.h"
#include "proto/log/places.h"
#include "proto/memory.h"

/* Files that the daemon itself reads or writes, and that may lie among the shots. */
static const char *const own_file_keys[] = {"log.db", "file.ramp", "barrier.table_file"};

struct choice {
    const char *wanted, *ignored;
    const char *own_names[COUNT_OF(own_file_keys)]; /* NULL for those that lie elsewhere. */
};

char *folder_path(const struct settings *settings, const char *name)
{
    const char *folder = settings_text(settings, "file.folder");
    char *path;
    if (asprintf(&path, "%s%s%s", folder, folder[strlen(folder) - 1] == '/' ? "" : "/", name) < 0)
        memory_exhausted();
    return path;
}

static const char *name_within_folder(const struct settings *settings, const char *path)
{
    if (!path)
        return NULL;
    /* The file itself may be gone, and its companions not. */
    char parent[PATH_MAX];
    snprintf(parent, sizeof parent, "%.*s.", (int)(basename(path) - path), path);
    struct stat here, there;
    const bool is_within = stat(settings_text(settings, "file.folder"), &here) == 0 &&
                           stat(parent, &there) == 0 && here.st_dev == there.st_dev &&
                           here.st_ino == there.st_ino;
    return is_within ? basename(path) : NULL;
}

static struct choice choice_of(const struct settings *settings)
{
    struct choice choice = {settings_text(settings, "file.pattern"),
                            settings_text(settings, "file.ignore")};
    for (size_t i = 0; i < COUNT_OF(own_file_keys); i++)
        choice.own_names[i] =
            name_within_folder(settings, settings_text(settings, own_file_keys[i]));
    return choice;
}

static bool matches(const char *patterns, const char *name)
{
    static const char separators[] = " ,;\t";
    while (*(patterns += strspn(patterns, separators))) {
        char pattern[NAME_MAX + 1];
        const size_t length = strcspn(patterns, separators);
        snprintf(pattern, sizeof pattern, "%.*s", (int)length, patterns);
        if (fnmatch(pattern, name, FNM_CASEFOLD) == 0)
            return true;
        patterns += length;
    }
    return false;
}

/* The log's companions are called NAME-something, and its rescue files end in its name. */
static bool is_own(const char *own_name, const char *name, bool has_companions)
{
    if (has_companions && place_rescued_name(name))
        name = place_rescued_name(name);
    if (!own_name || strncmp(name, own_name, strlen(own_name)) != 0)
        return false;
    const char next = name[strlen(own_name)];
    return next == '\0' || (has_companions && next == '-');
}

static bool is_chosen(const struct choice *choice, const char *name)
{
    for (size_t i = 0; i < COUNT_OF(own_file_keys); i++)
        if (is_own(choice->own_names[i], name, i == 0))
            return false;
    return matches(choice->wanted, name) && !matches(choice->ignored, name);
}

/* The file's own time is finer than our looks, but a server's clock may be wrong. */
static double time_of_change_s(const struct file_state *state, double earliest_s, double now_s)
{
    return fmax(earliest_s, fmin(now_s, now_s + state->changed_s - clock_wall_s()));
}

static void note_change(struct folder_file *file, const struct file_state *state,
                        double last_look_s, double look_s)
{
    const double now_s = clock_steady_s();
    file->whole_s = time_of_change_s(state, last_look_s, now_s);
    /* Some writers make an empty file as they are armed, long before the shot. */
    if (file->is_taken || file->is_done || file->state.bytes == 0) {
        file->noticed_s = look_s;
        file->first_modified_s = state->modified_s;
        file->arrived_s = file->whole_s;
        file->is_overtaken = false;
    }
    file->state = *state;
    file->stirred_s = now_s;
    file->is_taken = file->is_done = file->looks_unfinished = false;
}

bool folder_recheck(struct folder_file *file, const char *path)
{
    struct file_state state;
    if (!probe_state(path, &state)) {
        file->stirred_s = clock_steady_s();
        return false;
    }
    if (file_states_equal(&file->state, &state))
        return true;
    note_change(file, &state, file->stirred_s, clock_steady_s());
    return false;
}

static int compare_entries(const struct dirent **first, const struct dirent **second)
{
    return strcmp((*first)->d_name, (*second)->d_name);
}

static int compare_name(const void *name, const void *file)
{
    return strcmp(name, ((const struct folder_file *)file)->name);
}

static int compare_coming(const void *first_place, const void *second_place)
{
    const struct folder_file *first = *(struct folder_file *const *)first_place;
    const struct folder_file *second = *(struct folder_file *const *)second_place;
    if (first->noticed_s != second->noticed_s)
        return first->noticed_s < second->noticed_s ? -1 : 1;
    if (first->first_modified_s != second->first_modified_s)
        return first->first_modified_s < second->first_modified_s ? -1 : 1;
    return strverscmp(first->name, second->name);
}

static void add_file(struct folder *fresh, const struct folder *before, const char *name,
                     const struct file_state *state)
{
    const struct folder_file *known =
        before->count ? bsearch(name, before->files, before->count, sizeof *known, compare_name)
                      : NULL;
    struct folder_file *file = &fresh->files[fresh->count++];
    if (known)
        *file = *known;
    file->name = memory_copy_text(name);
    if (!known || !file_states_equal(&file->state, state))
        note_change(file, state, before->looked_s > 0 ? before->looked_s : -INFINITY,
                    fresh->looked_s);
    if (!file->is_done)
        fresh->queue[fresh->queue_count++] = file;
}

bool folder_look(struct folder *folder, const struct settings *settings, struct error *error)
{
    struct folder fresh = {.looked_s = clock_steady_s()};
    const char *folder_name = settings_text(settings, "file.folder");
    struct dirent **entries;
    const int count = scandir(folder_name, &entries, NULL, compare_entries);
    if (count < 0)
        return FAIL(error, "the folder %s cannot be listed: %s", folder_name, strerror(errno));

    const struct choice choice = choice_of(settings);
    fresh.files = memory_new((size_t)count, sizeof(struct folder_file));
    fresh.queue = memory_new((size_t)count, sizeof(struct folder_file *));
    bool is_seen = true;
    for (int i = 0; i < count; free(entries[i++])) {
        const char *name = entries[i]->d_name;
        if (!is_seen || !is_chosen(&choice, name))
            continue;
        char *path = folder_path(settings, name);
        struct file_state state;
        if (probe_state(path, &state))
            add_file(&fresh, folder, name, &state);
        else if (entries[i]->d_type != DT_LNK && errno != ENOENT && errno != EISDIR)
            is_seen = FAIL(error, "%s cannot be examined: %s", path, strerror(errno));
        free(path);
    }
    free(entries);
    qsort(fresh.queue, fresh.queue_count, sizeof(struct folder_file *), compare_coming);
    folder_free(is_seen ? folder : &fresh);
    if (is_seen)
        *folder = fresh;
    return is_seen;
}

void folder_free(struct folder *folder)
{
    for (size_t i = 0; i < folder->count; i++)
        free(folder->files[i].name);
    free(folder->files);
    free(folder->queue);
    *folder = (struct folder){0};
}
