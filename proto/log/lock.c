#include "proto/log/lock.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "proto/memory.h"

static int open_beside(const char *log_path, int flags, char path[PATH_MAX])
{
    snprintf(path, PATH_MAX, "%s-lock", log_path);
    return open(path, flags | O_CLOEXEC, 0666);
}

static bool take(struct log_lock *lock, const char *log_path, struct error *error)
{
    char path[PATH_MAX];
    /* The last holder may remove the file between our opening and locking it. */
    for (struct stat status = {0}; status.st_nlink == 0;) {
        lock->descriptor = open_beside(log_path, O_RDWR | O_CREAT, path);
        if (lock->descriptor < 0)
            return FAIL(error, "cannot create %s: %s", path, strerror(errno));
        if (fcntl(lock->descriptor, F_OFD_SETLK, &(struct flock){.l_type = F_WRLCK}) != 0 ||
            fstat(lock->descriptor, &status) != 0) {
            const int cause = errno;
            close(lock->descriptor);
            return cause == EAGAIN ? FAIL(error,
                                          "%s is in use by another tpard or tpar; stop that, or "
                                          "choose another log with --db",
                                          log_path)
                                   : FAIL(error, "cannot lock %s: %s", path, strerror(cause));
        }
        if (status.st_nlink == 0)
            close(lock->descriptor);
    }
    lock->path = memory_copy_text(path);
    return true;
}

static bool is_in_place(const struct log_lock *lock)
{
    struct stat held, named;
    return fstat(lock->descriptor, &held) == 0 && stat(lock->path, &named) == 0 &&
           held.st_dev == named.st_dev && held.st_ino == named.st_ino;
}

bool log_lock_take(struct log_lock *lock, const char *log_path, struct error *error)
{
    if (lock->path && is_in_place(lock))
        return true;
    log_lock_release(lock);
    return take(lock, log_path, error);
}

void log_lock_release(struct log_lock *lock)
{
    if (!lock->path)
        return;
    if (is_in_place(lock))
        unlink(lock->path);
    close(lock->descriptor);
    free(lock->path);
    lock->path = NULL;
}

bool log_lock_is_held(const char *log_path)
{
    char path[PATH_MAX];
    const int descriptor = open_beside(log_path, O_RDONLY, path);
    if (descriptor < 0)
        return false;
    struct flock range = {.l_type = F_RDLCK};
    const bool is_held = fcntl(descriptor, F_OFD_GETLK, &range) == 0 && range.l_type != F_UNLCK;
    close(descriptor);
    return is_held;
}
