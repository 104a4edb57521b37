/* Preloaded into tpard, this makes its disk, its solver or its wall clock misbehave. Each fault
 * lasts while a file of its name exists in the working folder. */
#include <dlfcn.h>
#include <errno.h>
#include <fnmatch.h>
#include <lapack.h>
#include <limits.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

static bool has_fault(const char *name)
{
    const int saved = errno;
    const bool has = access(name, F_OK) == 0;
    errno = saved;
    return has;
}

static int fail_with(int cause)
{
    errno = cause;
    return -1;
}

static bool has_path(int file, const char *pattern)
{
    char link[64], path[PATH_MAX] = "";
    snprintf(link, sizeof link, "/proc/self/fd/%d", file);
    return readlink(link, path, sizeof path - 1) > 0 && fnmatch(pattern, path, 0) == 0;
}

/* Once, at the worst moment: just before a write that restores the log's length. */
static void halve_if_asked(int file, off64_t offset)
{
    if (has_fault("log-halved") && has_path(file, "*/runs.db") &&
        offset >= lseek(file, 0, SEEK_END) && ftruncate(file, offset / 2) == 0)
        unlink("log-halved");
}

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): libc's names are reserved.
ssize_t pwrite64(int file, const void *bytes, size_t count, off64_t offset)
{
    if (has_fault("disk-full") || (has_fault("lab-full") && has_path(file, "*/lab/*")))
        return fail_with(ENOSPC);
    /* A commit is then on the disk, and nobody has heard of it. */
    if (has_fault("dies-folding") && has_path(file, "*/runs.db") && unlink("dies-folding") == 0)
        raise(SIGKILL);
    if (has_fault("full-after-folding") && has_path(file, "*/runs.db"))
        rename("full-after-folding", "disk-full");
    halve_if_asked(file, offset);
    return syscall(SYS_pwrite64, file, bytes, count, offset);
}

int fdatasync(int file)
{
    while (has_fault("disk-hangs"))
        usleep(10000);
    return has_fault("sync-fails") ? fail_with(EIO) : (int)syscall(SYS_fdatasync, file);
}

int fsync(int file)
{
    return fdatasync(file);
}

void dpbsv_(const char *part, const lapack_int *size, const lapack_int *reach,
            const lapack_int *count, double *band, const lapack_int *rows, double *columns,
            const lapack_int *stride, lapack_int *failure, size_t part_length)
{
    while (has_fault("solver-hangs"))
        usleep(10000);
    __typeof__(dpbsv_) *real;
    *(void **)&real = dlsym(RTLD_NEXT, "dpbsv_");
    real(part, size, reach, count, band, rows, columns, stride, failure, part_length);
}

int clock_gettime(clockid_t clock, struct timespec *now)
{
    const int result = (int)syscall(SYS_clock_gettime, clock, now);
    if (clock == CLOCK_REALTIME)
        now->tv_sec += 86400 * (has_fault("clock-ahead") - has_fault("clock-behind"));
    return result;
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
