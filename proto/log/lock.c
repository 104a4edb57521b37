#include "proto/log/lock.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "proto/clock.h"
#include "proto/memory.h"

enum {
    /* Whoever holds this byte is next, or a busy editor would always be first to lock again. */
    TURNSTILE_AT = 8,
    PAUSE_US = 2000,
};

/* The one in the turnstile may have been suspended. */
static const double TURNSTILE_PATIENCE_s = 1;

static int open_beside(const char *log_path, int flags, char path[PATH_MAX])
{
    snprintf(path, PATH_MAX, "%s-lock", log_path);
    return open(path, flags | O_CLOEXEC, 0666);
}

static bool set_range(const struct log_lock *lock, short type, off_t start, off_t length)
{
    return fcntl(lock->descriptor, F_OFD_SETLK,
                 &(struct flock){.l_type = type, .l_start = start, .l_len = length}) == 0;
}

static enum log_role holder_of(int descriptor)
{
    struct flock range = {.l_type = F_RDLCK, .l_len = 1};
    if (fcntl(descriptor, F_OFD_GETLK, &range) != 0 || range.l_type == F_UNLCK)
        return LOG_NO_WRITER;
    return range.l_len <= LOG_DAEMON ? (enum log_role)range.l_len : LOG_SOLE_WRITER;
}

static bool is_in_place(const struct log_lock *lock)
{
    struct stat held, named;
    return lock->path && fstat(lock->descriptor, &held) == 0 && stat(lock->path, &named) == 0 &&
           held.st_dev == named.st_dev && held.st_ino == named.st_ino;
}

static bool open_anew(struct log_lock *lock, const char *log_path, struct error *error)
{
    char path[PATH_MAX];
    log_lock_release(lock);
    lock->descriptor = open_beside(log_path, O_RDWR | O_CREAT, path);
    if (lock->descriptor < 0)
        return FAIL(error, "cannot create %s: %s", path, strerror(errno));
    lock->path = memory_copy_text(path);
    /* A command under sudo must not lock out a daemon that starts as the log's owner. */
    struct stat log, own;
    if (geteuid() == 0 && stat(log_path, &log) == 0 && lstat(path, &own) == 0 &&
        own.st_uid != log.st_uid && own.st_nlink == 1 && own.st_size == 0)
        (void)!lchown(path, log.st_uid, log.st_gid);
    return true;
}

static bool wait_for_turn(struct log_lock *lock, const char *log_path, double patience_s,
                          struct error *error)
{
    /* The last holder may remove the file between our opening and locking it. */
    for (const double start_s = clock_steady_s(); !lock->is_held || !is_in_place(lock);) {
        if (!is_in_place(lock) && !open_anew(lock, log_path, error))
            return false;
        const double waited_s = clock_steady_s() - start_s;
        lock->is_held = (set_range(lock, F_WRLCK, TURNSTILE_AT, 1) ||
                         waited_s >= TURNSTILE_PATIENCE_s || patience_s == 0) &&
                        set_range(lock, F_WRLCK, 0, lock->role);
        if (lock->is_held)
            continue;
        if (errno != EAGAIN)
            return FAIL(error, "cannot lock %s: %s", lock->path, strerror(errno));
        const enum log_role holder = holder_of(lock->descriptor);
        if (holder == LOG_SOLE_WRITER || holder == LOG_DAEMON || waited_s >= patience_s)
            return FAIL(error,
                        "%s is in use by another tpard or tpar; stop that, or choose another log "
                        "with --db",
                        log_path);
        usleep(PAUSE_US);
    }
    return true;
}

bool log_lock_take(struct log_lock *lock, const char *log_path, double patience_s,
                   struct error *error)
{
    if (lock->is_held && is_in_place(lock))
        return true;
    const bool is_taken = wait_for_turn(lock, log_path, patience_s, error);
    if (!is_taken)
        log_lock_release(lock);
    else if (lock->role != LOG_SOLE_WRITER)
        set_range(lock, F_UNLCK, TURNSTILE_AT, 1);
    return is_taken;
}

void log_lock_pause(struct log_lock *lock)
{
    if (lock->is_held)
        set_range(lock, F_UNLCK, 0, 0);
    lock->is_held = false;
}

void log_lock_release(struct log_lock *lock)
{
    if (!lock->path)
        return;
    if (lock->is_held && is_in_place(lock))
        unlink(lock->path);
    close(lock->descriptor);
    free(lock->path);
    lock->path = NULL;
    lock->is_held = false;
}

enum log_role log_lock_holder(const char *log_path)
{
    char path[PATH_MAX];
    const int descriptor = open_beside(log_path, O_RDONLY, path);
    if (descriptor < 0)
        return LOG_NO_WRITER;
    const enum log_role holder = holder_of(descriptor);
    close(descriptor);
    return holder;
}

bool log_lock_is_held(const char *log_path)
{
    return log_lock_holder(log_path) != LOG_NO_WRITER;
}
