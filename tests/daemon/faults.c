/* Preloaded into tpard, this makes its disk or its wall clock misbehave. Each fault lasts while a
 * file of its name exists in the working folder. */
#include <errno.h>
#include <stdbool.h>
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

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): libc's names are reserved.
ssize_t pwrite64(int file, const void *bytes, size_t count, off64_t offset)
{
    if (has_fault("disk-full"))
        return fail_with(ENOSPC);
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

int clock_gettime(clockid_t clock, struct timespec *now)
{
    const int result = (int)syscall(SYS_clock_gettime, clock, now);
    if (clock == CLOCK_REALTIME)
        now->tv_sec += 86400 * (has_fault("clock-ahead") - has_fault("clock-behind"));
    return result;
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
