#include "daemon/log/destination.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "proto/log/edit_step.h"
#include "proto/log/files.h"
#include "proto/log/merge.h"
#include "proto/log/places.h"
#include "proto/memory.h"
#include "proto/text.h"

enum {
    EDIT_STEP_BYTES = 1 << 20
};

static void find_unmerged(struct destination *destination)
{
    json_decref(destination->unmerged);
    destination->unmerged = log_files_unmerged(log_store_path(destination->log));
}

void destination_init(struct destination *destination, struct log_store *log)
{
    *destination = (struct destination){log, .store = log, .labels = json_object()};
    find_unmerged(destination);
}

static void delete_log(const char *path)
{
    static const char *const endings[] = {"", "-wal", "-shm"};
    for (size_t i = 0; i < COUNT_OF(endings); i++) {
        char part[PATH_MAX];
        snprintf(part, sizeof part, "%s%s", path, endings[i]);
        unlink(part);
    }
}

static bool is_empty(struct log_store *store)
{
    struct error error;
    int64_t last_run;
    return log_store_check(store, &error) &&
           sql_integer(log_store_sql(store), &error, &last_run, "SELECT max(run) FROM runs", "") &&
           last_run == 0;
}

static void close_rescue(struct destination *destination)
{
    struct log_store *rescue = destination->rescue;
    if (!rescue)
        return;
    char *needless = is_empty(rescue) ? memory_copy_text(log_store_path(rescue)) : NULL;
    log_store_close(rescue);
    if (needless)
        delete_log(needless);
    free(needless);
    destination->rescue = NULL;
}

void destination_close(struct destination *destination)
{
    close_rescue(destination);
    log_store_close(destination->log);
    json_decref(destination->labels);
    json_decref(destination->unmerged);
}

void destination_leave(struct destination *destination, const struct error *cause,
                       int64_t first_run)
{
    destination->first_run = first_run ? first_run : log_store_next_run(destination->store);
    if (destination->store == destination->log) {
        destination->cause = *cause;
        log_store_let_go(destination->log);
    } else {
        close_rescue(destination);
        find_unmerged(destination);
    }
    destination->store = NULL;
}

static struct log_store *create_rescue(const char *log_path, int place, struct error *error)
{
    char path[PATH_MAX];
    if (!place_create_rescue(log_path, place, path, error))
        return NULL;
    struct log_store *rescue = log_store_open(path, LOG_MUST_EXIST, error);
    if (!rescue)
        delete_log(path);
    return rescue;
}

bool destination_open_rescue(struct destination *destination, int *place, struct error *error)
{
    struct error first_failure = {0}, failure;
    for (const int first = *place; *place < PLACE_COUNT; ++*place) {
        destination->rescue = create_rescue(log_store_path(destination->log), *place,
                                            *place == first ? &first_failure : &failure);
        if (destination->rescue) {
            log_store_skip_to(destination->rescue, destination->first_run);
            destination->store = destination->rescue;
            return true;
        }
    }
    return FAIL(error, "%s, and no rescue file can be written: %s", destination->cause.message,
                first_failure.message);
}

static bool write_labels(struct log_store *store, json_t *labels)
{
    struct error error;
    const char *run;
    json_t *each;
    bool is_written = log_store_begin(store, &error);
    json_object_foreach (labels, run, each)
        is_written = is_written && log_store_label_run(store, strtoll(run, NULL, 10), each, &error);
    is_written = is_written && log_store_commit(store, &error);
    log_store_rollback(store);
    return is_written;
}

bool destination_try_return(struct destination *destination)
{
    struct log_store *log = destination->log, *rescue = destination->rescue;
    if (destination->store == log || !log_store_take_back(log))
        return false;
    if ((rescue && !log_merge(log, log_store_path(rescue), (struct merge_listener){0})) ||
        !write_labels(log, destination->labels)) {
        log_store_let_go(log);
        return false;
    }
    log_store_skip_to(log, destination->first_run);
    close_rescue(destination);
    json_object_clear(destination->labels);
    destination->store = log;
    find_unmerged(destination);
    return true;
}

/* The rescue file of earlier days that answers for a run, or NULL. */
static struct log_store *open_earlier_rescue(const struct destination *destination, int64_t run)
{
    struct error error;
    struct log_files files;
    if (json_array_size(destination->unmerged) == 0 ||
        !log_files_open(&files, log_store_path(destination->log), LOG_WITH_RESCUES, &error))
        return NULL;
    const struct sql *holder = log_files_holder(&files, run);
    struct log_store *store = log_files_is_rescue(&files, holder) &&
                                      strcmp(holder->path, log_store_path(destination->store)) != 0
                                  ? log_store_open(holder->path, LOG_MUST_EXIST, &error)
                                  : NULL;
    log_files_close(&files);
    return store;
}

void destination_pass_on(struct destination *destination, const struct entry *labels)
{
    char run[32];
    snprintf(run, sizeof run, "%lld", (long long)labels->run);
    json_auto_t *change = json_pack("{sO}", run, labels->labels);
    /* The log may also have a run whose commit was not confirmed. */
    if (destination->store != destination->log &&
        labels->run <= log_store_next_run(destination->log))
        json_object_update(destination->labels, change);

    struct log_store *earlier = open_earlier_rescue(destination, labels->run);
    if (earlier)
        write_labels(earlier, change);
    log_store_close(earlier);
}

static bool check_room(const struct log_store *log, const struct edit *edit, int64_t spare_bytes,
                       struct error *error)
{
    const int64_t free_bytes = log_store_space(log).free_bytes;
    return free_bytes < 0 || free_bytes - edit->raw_bytes >= spare_bytes ||
           FAIL(error, "%s: the disk is nearly full, and the rest is kept for the daemon's runs",
                log_store_path(log));
}

bool destination_step_edit(struct destination *destination, struct edit *edit, int64_t spare_bytes,
                           struct error *error)
{
    struct log_store *log = destination->log;
    if (destination->store != log)
        return FAIL(error,
                    "%s, so tpard writes to a rescue file. It changes nothing else until the log "
                    "is put back, or tpard is stopped and the two are merged",
                    destination->cause.message);
    const bool is_made = (!edit_lacks_number(edit) || check_room(log, edit, spare_bytes, error)) &&
                         edit_step(edit, log, EDIT_STEP_BYTES, error) &&
                         (log_store_fold(log) || log_store_check(log, error));
    edit->is_done &= is_made;
    return is_made;
}

static json_t *describe(const struct destination *destination, const json_t *files)
{
    const size_t count = json_array_size(files);
    if (count == 0)
        return json_null();
    const char *log = log_store_path(destination->log);
    const char *newest = json_string_value(json_array_get(files, count - 1));
    struct error text;
    if (destination->rescue)
        error_set(&text, "%s. Runs go to the rescue file %s instead", destination->cause.message,
                  newest);
    else
        error_set(&text, "The rescue file %s has runs that the log lacks", newest);
    sqlite3_str *message = sqlite3_str_new(NULL);
    sqlite3_str_appendf(message, "%s. With tpard stopped, run: tpar merge --db %s", text.message,
                        log);
    for (size_t i = 0; i < count; i++)
        sqlite3_str_appendf(message, " %s", json_string_value(json_array_get(files, i)));
    json_t *json = text_to_json(sqlite3_str_value(message));
    sqlite3_free(sqlite3_str_finish(message));
    return json;
}

json_t *destination_report(const struct destination *destination)
{
    json_t *file = text_to_json(destination->rescue ? log_store_path(destination->rescue) : NULL);
    json_t *files = json_copy(destination->unmerged);
    if (destination->rescue)
        json_array_append(files, file);
    return json_pack("{so so so}", "file", file, "files", files, "message",
                     describe(destination, files));
}
