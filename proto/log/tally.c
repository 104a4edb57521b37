#include "proto/log/tally.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "proto/log/places.h"

#define LINE "%019lld announced, %019lld written\n"

enum {
    LINE_BYTES = 64
};

static struct tally read_file(const char *path)
{
    char line[LINE_BYTES] = "";
    const int file = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (file < 0)
        return (struct tally){0};
    const ssize_t count = read(file, line, sizeof line - 1);
    close(file);

    const char *comma = strchr(line, ',');
    const long long announced = strtoll(line, NULL, 10);
    const long long written = comma ? strtoll(comma + 1, NULL, 10) : 0;
    char expected[LINE_BYTES];
    const bool is_sound = snprintf(expected, sizeof expected, LINE, announced, written) == count &&
                          strcmp(line, expected) == 0;
    return is_sound ? (struct tally){announced, written} : (struct tally){0};
}

struct tally tally_read(const char *log_path)
{
    struct tally highest = {0};
    for (int place = 0; place < PLACE_COUNT; place++) {
        char path[PATH_MAX];
        if (!place_file(log_path, place, PLACE_TO_READ, TALLY_PREFIX, path))
            continue;
        const struct tally tally = read_file(path);
        if (tally.last_announced_run > highest.last_announced_run)
            highest = tally;
    }
    return highest;
}

static bool write_file(const char *path, struct tally tally)
{
    const struct tally present = read_file(path);
    if (memcmp(&present, &tally, sizeof tally) == 0)
        return true;
    char line[LINE_BYTES];
    const int length = snprintf(line, sizeof line, LINE, (long long)tally.last_announced_run,
                                (long long)tally.last_written_run);
    const int file = open(path, O_WRONLY | O_CREAT | O_NONBLOCK | O_CLOEXEC, 0666);
    if (file < 0)
        return false;
    const bool is_written = write(file, line, length) == length && ftruncate(file, length) == 0;
    return close(file) == 0 && is_written;
}

void tally_write(const char *log_path, struct tally tally)
{
    char path[PATH_MAX];
    for (int place = 0; place < PLACE_COUNT; place++)
        if (place_file(log_path, place, PLACE_TO_WRITE, TALLY_PREFIX, path) &&
            write_file(path, tally))
            return;
}
