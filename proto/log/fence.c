#include "proto/log/fence.h"

#include <stdbool.h>
#include <string.h>

struct fence {
    sqlite3_io_methods methods; /* First, so that a file's methods lead here. */
    const sqlite3_io_methods *real;
    sqlite3_int64 least_bytes, most_bytes;
    bool is_breached;
};

static bool fence_holds(struct fence *fence, sqlite3_file *file)
{
    sqlite3_int64 bytes;
    fence->is_breached |= fence->real->xFileSize(file, &bytes) != SQLITE_OK ||
                          bytes < fence->least_bytes || bytes > fence->most_bytes;
    return !fence->is_breached;
}

struct sample {
    unsigned char bytes[64];
};

static struct sample sample_at(const struct fence *fence, sqlite3_file *file, sqlite3_int64 offset)
{
    struct sample sample = {0};
    if (offset >= 0)
        fence->real->xRead(file, sample.bytes, sizeof sample.bytes, offset);
    return sample;
}

/* A truncation just before a write at the end leaves the right length. It shows in the page before,
 * which has become a hole. */
static int fenced_write(sqlite3_file *file, const void *page, int page_bytes, sqlite3_int64 offset)
{
    struct fence *fence = (struct fence *)file->pMethods;
    const sqlite3_int64 end = offset + page_bytes;
    const sqlite3_int64 last_page = offset < fence->least_bytes ? offset : fence->least_bytes;
    const sqlite3_int64 sampled = end >= fence->least_bytes ? last_page - page_bytes : -1;
    const struct sample before = sample_at(fence, file, sampled);
    if (!fence_holds(fence, file))
        return SQLITE_IOERR_WRITE;
    const int code = fence->real->xWrite(file, page, page_bytes, offset);
    const struct sample after = sample_at(fence, file, sampled);
    fence->is_breached |= memcmp(&before, &after, sizeof after) != 0;
    if (end > fence->most_bytes) /* Another connection has committed meanwhile. */
        fence->most_bytes = end;
    if (end > fence->least_bytes && code == SQLITE_OK)
        fence->least_bytes = end;
    return code;
}

static int fenced_truncate(sqlite3_file *file, sqlite3_int64 bytes)
{
    struct fence *fence = (struct fence *)file->pMethods;
    if (!fence_holds(fence, file))
        return SQLITE_IOERR_TRUNCATE;
    if (bytes == fence->least_bytes && bytes == fence->most_bytes)
        return SQLITE_OK; /* It could only hide a truncation. */
    const int code = fence->real->xTruncate(file, bytes);
    if (code == SQLITE_OK)
        fence->least_bytes = fence->most_bytes = bytes;
    return code;
}

int fenced_checkpoint(sqlite3 *db, sqlite3_int64 bytes, sqlite3_int64 final_bytes)
{
    sqlite3_file *file = NULL;
    sqlite3_file_control(db, "main", SQLITE_FCNTL_FILE_POINTER, &file);
    struct fence fence = {*file->pMethods, file->pMethods, bytes,
                          final_bytes > bytes ? final_bytes : bytes};
    fence.methods.xWrite = fenced_write;
    fence.methods.xTruncate = fenced_truncate;
    file->pMethods = &fence.methods;
    const int code = sqlite3_wal_checkpoint_v2(db, "main", SQLITE_CHECKPOINT_TRUNCATE, NULL, NULL);
    file->pMethods = fence.real;

    const bool has_shrunk =
        fence.real->xFileSize(file, &bytes) == SQLITE_OK && bytes < fence.least_bytes;
    return fence.is_breached || has_shrunk ? SQLITE_CORRUPT : code;
}
