/* The INI form of settings. inih parses; this file feeds it tidy lines and counts them. */
#include <ini.h>
#include <stdlib.h>
#include <string.h>

#include "proto/memory.h"
#include "proto/settings.h"
#include "proto/text.h"

enum {
    MAX_FILE_BYTES = 1 << 20,
    MAX_LINE_BYTES = 4096,
};

struct reading {
    struct settings *settings;
    const char *path;
    const char *unread;
    int line;
    bool failed;
    struct error *error;
};

/* Word processors and web pages bring no-break spaces and curly quotes. In place. */
static void straighten(char *line)
{
    static const char *const signs[][2] = {{"\u00a0", " "}, {"“", "\""}, {"”", "\""}, {"„", "\""}};
    for (size_t i = 0; i < COUNT_OF(signs); i++)
        for (char *at = line; (at = strstr(at, signs[i][0]));) {
            const char *rest = at + strlen(signs[i][0]);
            *at++ = *signs[i][1];
            memmove(at, rest, strlen(rest) + 1);
        }
}

static bool ends_here(const char *text)
{
    return strchr("#;\n", text[strspn(text, " \t")]);
}

static char *next_line(char *line, int size, void *context)
{
    struct reading *reading = context;
    if (reading->failed || !*reading->unread)
        return NULL;
    reading->line++;
    const char *start = reading->unread + strspn(reading->unread, " \t");
    size_t length = strcspn(start, "\n");
    reading->unread = start + length + (start[length] == '\n');
    if (*start == '#' || *start == ';')
        length = 0;
    if (length + 2 > (size_t)size) {
        error_set(reading->error, "%s:%d: the line is longer than the limit of %d bytes",
                  reading->path, reading->line, size - 2);
        reading->failed = true;
        return NULL;
    }
    snprintf(line, (size_t)size, "%.*s\n", (int)length, start);
    straighten(line);

    /* inih would pass over whatever follows a section's name. Without its bracket, it is refused.
     */
    char *bracket = line[strspn(line, " \t")] == '[' ? strchr(line, ']') : NULL;
    if (bracket && !ends_here(bracket + 1))
        *bracket = '\0';
    return line;
}

/* Copies `text` without surrounding blanks and quotes, or a trailing comment. */
static void unwrap(const char *text, char bare[MAX_LINE_BYTES])
{
    text += strspn(text, " \t");
    const char *closing = *text == '"' || *text == '\'' ? strchr(text + 1, *text) : NULL;
    size_t length = strlen(text);
    if (closing && ends_here(closing + 1)) {
        length = (size_t)(closing - ++text);
    } else {
        for (size_t i = length; i-- > 0;)
            if (strchr("#;", text[i]) && (i == 0 || text[i - 1] == ' ' || text[i - 1] == '\t'))
                length = i;
        while (length > 0 && (text[length - 1] == ' ' || text[length - 1] == '\t'))
            length--;
    }
    snprintf(bare, MAX_LINE_BYTES, "%.*s", (int)length, text);
}

static int take_value(void *context, const char *section, const char *name, const char *text)
{
    struct reading *reading = context;
    char bare[MAX_LINE_BYTES], key[256];
    unwrap(section, bare);
    snprintf(key, sizeof key, "%.100s%s%.100s", bare, *bare ? "." : "", name);
    unwrap(text ? text : "", bare);
    reading->failed = !settings_set_from_file(reading->settings, key, bare, reading->path,
                                              reading->line, reading->error);
    return !reading->failed;
}

bool settings_read_text(struct settings *settings, const char *text, const char *path,
                        struct error *error)
{
    /* Debian's inih takes its options at run time. Its own comments would cut into quotes. */
    ini_max_line = MAX_LINE_BYTES;
    ini_allow_multiline = ini_allow_inline_comments = false;
    struct reading reading = {settings, path, text, .error = error};
    const int bad_line = ini_parse_stream(next_line, &reading, take_value, &reading);
    if (bad_line != 0 && (!reading.failed || bad_line < reading.line))
        return FAIL(error, "%s:%d: expected [section] or key = value", path, bad_line);
    return !reading.failed;
}

bool settings_read_file(struct settings *settings, const char *path, struct error *error)
{
    char *text = text_read_file(path, MAX_FILE_BYTES, error);
    const bool read = text && settings_read_text(settings, text, path, error);
    free(text);
    return read;
}
