#include "daemon/sequencer/state_file.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "proto/memory.h"

json_t *state_file_read(const struct state_file *file, struct error *error)
{
    if (access(file->path, F_OK) != 0 && errno == ENOENT)
        return json_null();
    json_error_t cause;
    json_t *json = json_load_file(file->path, 0, &cause);
    if (!json)
        error_set(error, "%s: %s", file->path, cause.text);
    return json;
}

static bool write_synced(const char *path, const char *text)
{
    FILE *file = fopen(path, "we");
    if (!file)
        return false;
    const bool is_written = fputs(text, file) >= 0 && fflush(file) == 0 && fsync(fileno(file)) == 0;
    const int cause = errno;
    fclose(file);
    errno = cause;
    return is_written;
}

/* Not every file system can, and then it does without. */
static void sync_folder_of(const char *path)
{
    char *copy = memory_copy_text(path);
    const int folder = open(dirname(copy), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder >= 0) {
        fsync(folder);
        close(folder);
    }
    free(copy);
}

static void write_file(uv_work_t *work)
{
    struct state_file *file = work->data;
    char *draft;
    if (asprintf(&draft, "%s.new", file->path) < 0)
        memory_exhausted();
    file->is_written = (file->writing_text ? write_synced(draft, file->writing_text) &&
                                                 rename(draft, file->path) == 0
                                           : unlink(file->path) == 0 || errno == ENOENT) ||
                       FAIL(&file->failure, "%s: %s", file->path, strerror(errno));
    if (file->is_written) {
        sync_folder_of(file->path);
    } else {
        /* What it says is out of date, which is worse than nothing. */
        unlink(draft);
        unlink(file->path);
    }
    free(draft);
    uv_sleep(file->least_ms);
}

static void begin_writing(struct state_file *file);

static void on_written(uv_work_t *work, int status)
{
    (void)status;
    struct state_file *file = work->data;
    file->saved(file->context, file->writing_save, file->is_written ? NULL : &file->failure);
    if (file->last_save > file->writing_save)
        begin_writing(file);
    else
        file->writing_save = 0;
}

static void begin_writing(struct state_file *file)
{
    file->writing_save = file->last_save;
    free(file->writing_text);
    file->writing_text = file->text ? memory_copy_text(file->text) : NULL;
    file->work.data = file;
    uv_queue_work(file->loop, &file->work, write_file, on_written);
}

uint64_t state_file_save(struct state_file *file, const json_t *json)
{
    free(file->text);
    file->text = json ? json_dumps(json, JSON_INDENT(1)) : NULL;
    file->last_save++;
    if (!file->writing_save)
        begin_writing(file);
    return file->last_save;
}

static void on_looked(uv_fs_t *look)
{
    struct state_file *file = look->data;
    const bool is_missing = look->result == UV_ENOENT;
    uv_fs_req_cleanup(look);
    file->is_looking = false;
    if (is_missing && file->text && !file->writing_save)
        begin_writing(file);
}

void state_file_guard(struct state_file *file)
{
    if (file->is_looking || file->writing_save || !file->text || !file->is_written)
        return;
    file->look.data = file;
    file->is_looking = uv_fs_access(file->loop, &file->look, file->path, F_OK, on_looked) == 0;
}

void state_file_free(struct state_file *file)
{
    free(file->path);
    free(file->text);
    free(file->writing_text);
}
