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

bool output_open(struct output *output, const char *path, struct error *error)
{
    *output = (struct output){stdout, path};
    if (!path || strcmp(path, "-") == 0)
        return true;
    struct stat status;
    if (lstat(path, &status) != 0 || S_ISREG(status.st_mode))
        snprintf(output->partial_path, sizeof output->partial_path, "%s.partial", path);
    if (is_database(path) || is_database(output->partial_path))
        return FAIL(error, "%s is a database, and is not written over", path);
    output->file = fopen(*output->partial_path ? output->partial_path : path, "w");
    return output->file || FAIL(error, "%s: %s", path, strerror(errno));
}

bool output_close(struct output *output, bool is_whole, struct error *error)
{
    if (output->file == stdout)
        return true;
    const bool had_error = ferror(output->file);
    if (fclose(output->file) != 0 || had_error)
        return FAIL(error, "%s: %s", output->path, strerror(errno));
    if (!*output->partial_path)
        return true;
    if (!is_whole)
        return FAIL(error, "%s is not written; what could be read is in %s", output->path,
                    output->partial_path);
    return rename(output->partial_path, output->path) == 0 ||
           FAIL(error, "%s: %s", output->path, strerror(errno));
}
