#include "drivers/file/probe.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <signal.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>
#include <zlib.h>

static double seconds(struct statx_timestamp time)
{
    return (double)time.tv_sec + 1e-9 * time.tv_nsec;
}

bool probe_state(const char *path, struct file_state *state)
{
    struct statx status;
    if (statx(AT_FDCWD, path, AT_STATX_FORCE_SYNC, STATX_BASIC_STATS | STATX_BTIME, &status) != 0)
        return false;
    *state = (struct file_state){status.stx_ino, status.stx_size,
                                 status.stx_mask & STATX_BTIME ? seconds(status.stx_btime) : 0,
                                 seconds(status.stx_mtime), seconds(status.stx_ctime)};
    errno = EISDIR;
    return S_ISREG(status.stx_mode);
}

bool file_states_equal(const struct file_state *first, const struct file_state *second)
{
    return first->inode == second->inode && first->bytes == second->bytes &&
           first->modified_s == second->modified_s && first->changed_s == second->changed_s;
}

/* These refuse a lease whenever the server has granted none, whether or not anyone writes. */
static bool is_on_share(int file)
{
    struct statfs system;
    if (fstatfs(file, &system) != 0)
        return true;
    const uint32_t type = (uint32_t)system.f_type;
    return type == NFS_SUPER_MAGIC || type == CIFS_SUPER_MAGIC || type == SMB2_SUPER_MAGIC;
}

bool probe_has_writer(const char *path)
{
    const int file = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (file < 0)
        return errno == EBUSY; /* A Windows program has it to itself. */
    /* A read lease is refused while there is a writer, and ends as the file is closed. A writer who
     * comes in between raises a signal, and SIGURG is one that does nothing. */
    const bool has_writer = !is_on_share(file) && fcntl(file, F_SETSIG, SIGURG) == 0 &&
                            fcntl(file, F_SETLEASE, F_RDLCK) != 0 && errno == EAGAIN;
    close(file);
    return has_writer;
}

/* UTF-16 and UTF-32 put zeros after the line end. */
static void note_ending(const Bytef *bytes, size_t count, struct file_contents *contents)
{
    while (count > 0 && bytes[count - 1] == 0)
        count--;
    if (count > 0)
        contents->ends_with_line = bytes[count - 1] == '\n' || bytes[count - 1] == '\r';
}

static bool has_digit_below_header(const Bytef *bytes, size_t count, bool *is_below)
{
    for (size_t i = 0; i < count; i++) {
        if (*is_below && isdigit(bytes[i]))
            return true;
        *is_below |= bytes[i] == '\n' || bytes[i] == '\r';
    }
    return false;
}

bool probe_contents(const char *path, uint64_t head_bytes, struct file_contents *contents,
                    struct error *error)
{
    *contents = (struct file_contents){0};
    const int file = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (file < 0)
        return FAIL(error, "%s: %s", path, strerror(errno));
    Bytef bytes[1 << 16];
    ssize_t count;
    bool is_below_header = false, has_digit = false;
    for (uint64_t done = 0; (count = read(file, bytes, sizeof bytes)) > 0; done += (size_t)count) {
        if (done < head_bytes && head_bytes - done <= (size_t)count)
            contents->head_crc32 = (uint32_t)crc32_z(contents->crc32, bytes, head_bytes - done);
        contents->crc32 = (uint32_t)crc32_z(contents->crc32, bytes, (size_t)count);
        note_ending(bytes, (size_t)count, contents);
        has_digit = has_digit || has_digit_below_header(bytes, (size_t)count, &is_below_header);
    }
    contents->is_empty = count == 0 && !has_digit;
    const bool is_read = count == 0 || FAIL(error, "%s: %s", path, strerror(errno));
    close(file);
    return is_read;
}
