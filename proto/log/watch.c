#include "proto/log/watch.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "proto/log/fence.h"
#include "proto/memory.h"

/* From sqlite.org/walformat.html and sqlite.org/fileformat2.html. */
enum {
    SHM_REGION_BYTES = 32768,
    SHM_PAGE_BYTES_AT = 14,
    SHM_FRAMES_AT = 16,
    SHM_PAGES_AT = 20,
    SHM_SALT_AT = 32,
    SHM_FOLDED_AT = 96,
    SHM_ATTEMPTED_AT = 128,
    WAL_SALT_AT = 16,
    WAL_HEADER_BYTES = 32,
    FRAME_HEADER_BYTES = 24,
};

/* More runs than are ever open together, so that a commit of raw data or a result shows. */
static const char TAIL[] =
    "SELECT group_concat(printf('%d %!.17g %s %d', run, started_s, state, chunk_count))"
    " FROM (SELECT * FROM runs ORDER BY run DESC LIMIT 8)";

static const char *const endings[LOG_PART_COUNT] = {"", "-wal", "-shm"};

static void replace_text(char **place, char *text)
{
    free(*place);
    *place = text;
}

/* Files are read through SQLite's own descriptors. They follow a file that is moved, and closing
 * one of our own would drop SQLite's locks. */
static sqlite3_file *file_of(const struct log_watch *watch, enum log_part part)
{
    sqlite3_file *file = NULL;
    sqlite3_file_control(
        watch->sql->db, "main",
        part == LOG_PART_WAL ? SQLITE_FCNTL_JOURNAL_POINTER : SQLITE_FCNTL_FILE_POINTER, &file);
    return file;
}

static bool is_in_place(const struct log_watch *watch, enum log_part part)
{
    struct stat now;
    return stat(watch->paths[part], &now) == 0 && now.st_dev == watch->opened[part].st_dev &&
           now.st_ino == watch->opened[part].st_ino;
}

static off_t bytes_at(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 ? status.st_size : 0;
}

static struct log_outline read_outline(const struct log_watch *watch)
{
    struct log_outline outline = {0};
    sqlite3_file *file = file_of(watch, LOG_PART_MAIN);
    file->pMethods->xFileSize(file, &outline.bytes);
    file->pMethods->xRead(file, outline.header, sizeof outline.header, 0);
    return outline;
}

static bool has_same_outline(const struct log_watch *watch, const struct log_outline *outline)
{
    return outline->bytes == watch->outline.bytes &&
           memcmp(outline->header, watch->outline.header, sizeof outline->header) == 0;
}

static bool read_progress(const struct log_watch *watch, struct wal_progress *progress)
{
    sqlite3_file *file = file_of(watch, LOG_PART_MAIN);
    volatile void *region = NULL;
    /* To touch the mapping of a file that was truncated would end the process. */
    if ((is_in_place(watch, LOG_PART_SHM) &&
         bytes_at(watch->paths[LOG_PART_SHM]) < SHM_REGION_BYTES) ||
        file->pMethods->xShmMap(file, 0, SHM_REGION_BYTES, false, &region) != SQLITE_OK || !region)
        return false;
    const char *index = (const char *)region;
    uint16_t page_bytes;
    memcpy(&page_bytes, index + SHM_PAGE_BYTES_AT, sizeof page_bytes);
    progress->page_bytes = page_bytes;
    memcpy(&progress->pages, index + SHM_PAGES_AT, sizeof progress->pages);
    memcpy(&progress->frames, index + SHM_FRAMES_AT, sizeof progress->frames);
    memcpy(&progress->folded_frames, index + SHM_FOLDED_AT, sizeof progress->folded_frames);
    memcpy(&progress->attempted_frames, index + SHM_ATTEMPTED_AT,
           sizeof progress->attempted_frames);
    memcpy(progress->salt, index + SHM_SALT_AT, sizeof progress->salt);
    return true;
}

static bool wal_holds(const struct log_watch *watch, const struct wal_progress *progress)
{
    sqlite3_file *wal = file_of(watch, LOG_PART_WAL);
    sqlite3_int64 bytes;
    unsigned char salt[sizeof progress->salt];
    return wal->pMethods->xFileSize(wal, &bytes) == SQLITE_OK &&
           bytes >= WAL_HEADER_BYTES +
                        (int64_t)progress->frames * (FRAME_HEADER_BYTES + progress->page_bytes) &&
           wal->pMethods->xRead(wal, salt, sizeof salt, WAL_SALT_AT) == SQLITE_OK &&
           memcmp(salt, progress->salt, sizeof salt) == 0;
}

/* Whether the file under the log's name, read without any WAL, is whole and ends in these runs. */
static bool ends_in(const struct log_watch *watch, const char *tail)
{
    struct sql alone;
    struct error error;
    char *found = sql_open(&alone, watch->paths[LOG_PART_MAIN], "mode=ro&immutable=1", &error)
                      ? sql_text(&alone, &error, TAIL, "")
                      : NULL;
    sql_close(&alone);
    const bool is_same = found && tail && strcmp(found, tail) == 0;
    free(found);
    return is_same;
}

static bool is_folded_by_another(const struct log_watch *watch, const struct wal_progress *now)
{
    return now->attempted_frames > 0 &&
           (now->attempted_frames != watch->progress.attempted_frames ||
            memcmp(now->salt, watch->progress.salt, sizeof now->salt) != 0);
}

/* The part whose contents are not what was written, or LOG_PART_COUNT. A log that is folded can
 * speak for itself. One that is not makes no sense without its WAL, but must not have changed. */
static enum log_part judge(struct log_watch *watch, const struct wal_progress *progress)
{
    const struct log_outline outline = read_outline(watch);
    if (progress->folded_frames < progress->frames) {
        if (!wal_holds(watch, progress))
            return has_same_outline(watch, &outline) ? LOG_PART_WAL : LOG_PART_MAIN;
        if (has_same_outline(watch, &outline))
            return LOG_PART_COUNT;
        if (is_folded_by_another(watch, progress)) {
            watch->outline = outline;
            return LOG_PART_COUNT;
        }
    }
    if (!ends_in(watch, watch->committed_tail))
        return LOG_PART_MAIN;
    if (!has_same_outline(watch, &outline))
        sqlite3_db_release_memory(watch->sql->db);
    watch->outline = outline;
    return LOG_PART_COUNT;
}

static enum log_part find_altered_part(struct log_watch *watch)
{
    struct wal_progress before, after;
    enum log_part part;
    /* A verdict is void if another connection was at work on the WAL meanwhile. */
    do {
        if (!read_progress(watch, &before))
            return LOG_PART_SHM;
        part = judge(watch, &before);
    } while (part != LOG_PART_COUNT && read_progress(watch, &after) &&
             memcmp(&before, &after, sizeof after) != 0);
    return part;
}

static void raise_alarm(struct log_watch *watch, enum log_part part, const char *what)
{
    watch->has_alarm = true;
    error_set(&watch->alarm, "%s%s %s", watch->sql->path, endings[part], what);
}

static void raise_alteration(struct log_watch *watch, enum log_part part)
{
    watch->is_spoilt = part == LOG_PART_MAIN;
    raise_alarm(watch, part, "has been overwritten or truncated");
}

static void inspect(struct log_watch *watch)
{
    const enum log_part altered = find_altered_part(watch);
    if (altered != LOG_PART_COUNT)
        raise_alteration(watch, altered);
    else if (watch->sql->is_malformed)
        raise_alarm(watch, LOG_PART_MAIN, "is malformed");
    for (int part = LOG_PART_COUNT - 1; part >= 0; part--)
        if (!is_in_place(watch, part))
            raise_alarm(watch, part,
                        access(watch->paths[part], F_OK) == 0 ? "has been replaced"
                                                              : "has been moved or deleted");
}

bool log_watch_check(struct log_watch *watch, struct error *error)
{
    if (!watch->has_alarm)
        inspect(watch);
    if (watch->has_alarm)
        *error = watch->alarm;
    return !watch->has_alarm;
}

bool log_watch_start(struct log_watch *watch, struct sql *sql, struct error *error)
{
    char *tail = sql_script(sql, error, "PRAGMA wal_autocheckpoint = 0")
                     ? sql_text(sql, error, TAIL, "")
                     : NULL;
    if (!tail)
        return false;
    log_watch_free(watch);
    *watch = (struct log_watch){sql, .committed_tail = tail};
    for (int part = 0; part < LOG_PART_COUNT; part++) {
        char path[PATH_MAX];
        snprintf(path, sizeof path, "%s%s", sqlite3_db_filename(sql->db, "main"), endings[part]);
        watch->paths[part] = memory_copy_text(path);
        stat(path, &watch->opened[part]);
    }
    watch->outline = read_outline(watch);
    return read_progress(watch, &watch->progress) ||
           FAIL(error, "%s cannot have a -wal file; keep the log on a local disk", sql->path);
}

void log_watch_free(struct log_watch *watch)
{
    for (int part = 0; part < LOG_PART_COUNT; part++)
        free(watch->paths[part]);
    free(watch->committed_tail);
    free(watch->folded_tail);
}

/* Another connection may fold the WAL while we wait for the lock. Once we have written to the WAL
 * again, that could not be told from an accident. */
bool log_watch_begin(struct log_watch *watch, struct error *error)
{
    return log_watch_check(watch, error) && sql_run(watch->sql, error, "BEGIN IMMEDIATE", "") &&
           log_watch_check(watch, error);
}

bool log_watch_commit(struct log_watch *watch, struct error *error)
{
    char *tail = sql_text(watch->sql, error, TAIL, "");
    if (!tail || !sql_run(watch->sql, error, "COMMIT", "")) {
        free(tail);
        return false;
    }
    replace_text(&watch->committed_tail, tail);
    return log_watch_check(watch, error);
}

/* True if all is folded. */
static bool checkpoint(struct log_watch *watch, enum fold_timing timing)
{
    sqlite3 *db = watch->sql->db;
    struct wal_progress progress = {0};
    read_progress(watch, &progress);
    sqlite3_busy_timeout(db, timing == FOLD_AT_ONCE ? 0 : SQL_BUSY_TIMEOUT_MS);
    const int code =
        fenced_checkpoint(db, watch->outline.bytes, (int64_t)progress.pages * progress.page_bytes);
    sqlite3_busy_timeout(db, SQL_BUSY_TIMEOUT_MS);
    if (code == SQLITE_CORRUPT)
        raise_alteration(watch, LOG_PART_MAIN);

    read_progress(watch, &progress);
    const bool is_another_at_work =
        code == SQLITE_BUSY && progress.folded_frames < progress.attempted_frames;
    if (!is_another_at_work)
        watch->progress = progress;
    watch->outline = read_outline(watch);
    return progress.folded_frames == progress.frames;
}

bool log_watch_fold(struct log_watch *watch, enum fold_timing timing)
{
    struct error error;
    if (!log_watch_check(watch, &error))
        return false;
    if (bytes_at(watch->paths[LOG_PART_WAL]) > 0 &&
        !(checkpoint(watch, timing) && log_watch_check(watch, &error)))
        return false;
    replace_text(&watch->folded_tail, memory_copy_text(watch->committed_tail));
    return true;
}

static void set_wal_aside(const char *log_path)
{
    char path[PATH_MAX], aside[PATH_MAX];
    snprintf(path, sizeof path, "%s-wal", log_path);
    snprintf(aside, sizeof aside, "%s-wal-orphan-%lld", log_path, (long long)time(NULL));
    if (bytes_at(path) > 0)
        rename(path, aside);
}

void log_watch_spare_orphan(const char *full_path)
{
    if (bytes_at(full_path) == 0)
        set_wal_aside(full_path);
}

void log_watch_let_go(struct log_watch *watch)
{
    if (!watch->is_spoilt && !watch->sql->is_malformed &&
        find_altered_part(watch) == LOG_PART_COUNT)
        checkpoint(watch, FOLD_AFTER_READERS);
    const char *path = watch->paths[LOG_PART_MAIN];
    const bool has_stranger =
        is_in_place(watch, LOG_PART_MAIN) ? watch->is_spoilt : access(path, F_OK) == 0;
    if (has_stranger && is_in_place(watch, LOG_PART_WAL)) {
        set_wal_aside(path);
        unlink(watch->paths[LOG_PART_SHM]);
    }
}

bool log_watch_is_back(const struct log_watch *watch)
{
    return ends_in(watch, watch->committed_tail) || ends_in(watch, watch->folded_tail);
}
