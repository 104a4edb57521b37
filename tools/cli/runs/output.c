#include "tools/cli/runs/output.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>

enum {
    START_BYTES = 1024
};

/* False unless it is a plain file with something in it. What cannot be read is left empty. */
static bool read_start(const char *path, char start[static START_BYTES])
{
    struct stat status;
    if (stat(path, &status) != 0 || !S_ISREG(status.st_mode) || status.st_size == 0)
        return false;
    FILE *file = fopen(path, "rb");
    start[file ? fread(start, 1, START_BYTES - 1, file) : 0] = '\0';
    if (file)
        fclose(file);
    return true;
}

static bool is_database(const char *path)
{
    char start[START_BYTES];
    return read_start(path, start) && strcmp(start, "SQLite format 3") == 0;
}

bool output_check_picture(const char *path, struct error *error)
{
    char start[START_BYTES];
    return !read_start(path, start) || (*start == '<' && strstr(start, "<svg")) ||
           FAIL(error,
                "%s is %s, and is not written over; --svg is followed by the picture's name, as in "
                "--svg fit.svg",
                path, is_database(path) ? "a database" : "no picture");
}

bool output_check_table(const char *path, const char *header, struct error *error)
{
    char start[START_BYTES];
    return !read_start(path, start) || strncmp(start, header, strlen(header)) == 0 ||
           FAIL(error, "%s is no earlier table of this kind, and is not written over", path);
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
