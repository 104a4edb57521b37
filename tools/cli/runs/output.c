#include "tools/cli/runs/output.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>

static bool is_database(const char *path)
{
    static const char magic[] = "SQLite format 3";
    struct stat status;
    char start[sizeof magic];
    FILE *file = stat(path, &status) == 0 && S_ISREG(status.st_mode) ? fopen(path, "rb") : NULL;
    if (!file)
        return false;
    const bool matches = fread(start, sizeof start, 1, file) && !memcmp(start, magic, sizeof magic);
    fclose(file);
    return matches;
}

FILE *output_open(const char *path, struct error *error)
{
    if (!path || strcmp(path, "-") == 0)
        return stdout;
    if (is_database(path)) {
        error_set(error, "%s is a database, and is not written over", path);
        return NULL;
    }
    FILE *file = fopen(path, "w");
    if (!file)
        error_set(error, "%s: %s", path, strerror(errno));
    return file;
}

bool output_close(FILE *file, const char *path, struct error *error)
{
    if (file == stdout)
        return true;
    const bool had_error = ferror(file);
    return (fclose(file) == 0 && !had_error) || FAIL(error, "%s: %s", path, strerror(errno));
}
