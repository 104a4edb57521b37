/* The INI form of settings. inih parses; this file feeds it tidy lines and counts them. */
#include <ini.h>
#include <stdlib.h>
#include <string.h>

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

/* Indentation is dropped, or inih would take it as continuing the value above. */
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
    return line;
}

/* Copies `text` without surrounding blanks and quotes, or a trailing # comment. */
static void unwrap(const char *text, char bare[MAX_LINE_BYTES])
{
    text += strspn(text, " \t");
    const char *closing = *text == '"' || *text == '\'' ? strchr(text + 1, *text) : NULL;
    size_t length = strlen(text);
    if (closing && strchr("#", closing[1 + strspn(closing + 1, " \t")])) {
        length = (size_t)(closing - ++text);
    } else {
        for (size_t i = length; i-- > 0;)
            if (text[i] == '#' && (i == 0 || text[i - 1] == ' ' || text[i - 1] == '\t'))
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
    ini_max_line = MAX_LINE_BYTES; /* Debian's inih takes its options at run time. */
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
