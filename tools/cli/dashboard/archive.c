#include "tools/cli/dashboard/archive.h"

#include <stdlib.h>
#include <uv.h>

#include "proto/clock.h"
#include "proto/log/files.h"
#include "proto/log/lock.h"
#include "proto/memory.h"
#include "proto/text.h"
#include "tools/cli/dashboard/listing.h"

static const double FRESH_s = 1;

struct archive {
    const char *path;

    /* Guards all that follows, and reading: overlapping reads would keep a writer's WAL growing. */
    uv_mutex_t mutex;
    json_t *results, *facts;
    int64_t version;
    double read_s;
};

struct archive *archive_open(const char *path, struct error *error)
{
    struct log_reader *reader = log_reader_open(path, error);
    if (!reader)
        return NULL;
    log_reader_close(reader);
    struct archive *archive = memory_new(1, sizeof *archive);
    *archive = (struct archive){path, .results = json_array(), .version = listing_first_version()};
    if (uv_mutex_init(&archive->mutex) != 0)
        memory_exhausted();
    return archive;
}

void archive_close(struct archive *archive)
{
    uv_mutex_destroy(&archive->mutex);
    json_decref(archive->results);
    json_decref(archive->facts);
    free(archive);
}

const char *archive_path(const struct archive *archive)
{
    return archive->path;
}

static json_t *list(const char *path, const struct log_page *page, int64_t revision,
                    struct error *error)
{
    struct log_reader *reader = log_reader_open(path, error);
    json_t *entries = reader ? log_reader_list(reader, page, revision, error) : NULL;
    log_reader_close(reader);
    return entries;
}

static void refresh(struct archive *archive)
{
    struct error error;
    const struct log_page page = {.limit = LISTING_RUNS, .newest_first = true};
    json_auto_t *entries = list(archive->path, &page, REVISION_FIRST, &error);
    json_auto_t *results = listing_of_ended(entries);
    if (entries && !json_equal(results, archive->results)) {
        json_decref(archive->results);
        archive->results = json_incref(results);
        archive->version++;
    }
    char *full_path = sql_full_path(archive->path);
    json_decref(archive->facts);
    archive->facts = json_pack("{so sb so so}", "path", text_to_json(full_path), "has_writer",
                               log_lock_is_held(full_path), "trouble",
                               text_to_json(entries ? NULL : error.message), "unmerged",
                               log_files_unmerged(archive->path));
    free(full_path);
    archive->read_s = clock_steady_s();
}

char *archive_state(struct archive *archive, int64_t since_version)
{
    uv_mutex_lock(&archive->mutex);
    if (!archive->facts || clock_steady_s() > archive->read_s + FRESH_s)
        refresh(archive);
    json_t *state =
        json_pack("{sI sO sO*}", "version", (json_int_t)archive->version, "log", archive->facts,
                  "results", since_version == archive->version ? NULL : archive->results);
    char *text = json_dumps(state, JSON_COMPACT);
    json_decref(state);
    uv_mutex_unlock(&archive->mutex);
    return text;
}

json_t *archive_list(struct archive *archive, const struct log_page *page, int64_t revision,
                     struct error *error)
{
    uv_mutex_lock(&archive->mutex);
    json_t *entries = list(archive->path, page, revision, error);
    uv_mutex_unlock(&archive->mutex);
    return entries;
}

json_t *archive_details(struct archive *archive, int64_t run, int64_t revision, struct error *error)
{
    uv_mutex_lock(&archive->mutex);
    struct log_reader *reader = log_reader_open(archive->path, error);
    json_t *details = reader ? log_reader_details(reader, run, revision, error) : NULL;
    log_reader_close(reader);
    uv_mutex_unlock(&archive->mutex);
    return details;
}
