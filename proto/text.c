#include "proto/text.h"

#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "proto/huge_pages.h"
#include "proto/memory.h"

/* The length of the well-formed UTF-8 character at `at`, or 0. */
static size_t character_bytes(const unsigned char *at, size_t left)
{
    if (at[0] < 0x80)
        return 1;
    const size_t length = at[0] >= 0xf0 ? 4 : at[0] >= 0xe0 ? 3 : 2;
    if (at[0] < 0xc2 || at[0] > 0xf4 || length > left)
        return 0;
    uint32_t code = at[0] & (0x7fU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((at[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (at[i] & 0x3f);
    }
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    const bool surrogate = code >= 0xd800 && code <= 0xdfff;
    return code < smallest[length] || code > 0x10ffff || surrogate ? 0 : length;
}

enum {
    ASCII_BLOCK_BYTES = 64,
    PIECE_BYTES = 1 << 20,
};

static bool begins_with_ascii_block(const unsigned char *bytes, size_t count)
{
    if (count < ASCII_BLOCK_BYTES)
        return false;
    uint64_t words[ASCII_BLOCK_BYTES / sizeof(uint64_t)];
    memcpy(words, bytes, sizeof words);
    const uint64_t all =
        words[0] | words[1] | words[2] | words[3] | words[4] | words[5] | words[6] | words[7];
    return (all & UINT64_C(0x8080808080808080)) == 0;
}

static bool is_utf8(const unsigned char *bytes, size_t count)
{
    for (size_t at = 0, length; at < count; at += length) {
        length = begins_with_ascii_block(bytes + at, count - at)
                     ? ASCII_BLOCK_BYTES
                     : character_bytes(bytes + at, count - at);
        if (length == 0)
            return false;
    }
    return true;
}

/* NULL for UTF-8. Our files start with ASCII, so zero bytes show a wide encoding with no mark. */
static const char *encoding_of(const unsigned char *bytes, size_t count)
{
    if (count >= 4 && (!memcmp(bytes, "\xff\xfe\0\0", 4) || !memcmp(bytes, "\0\0\xfe\xff", 4)))
        return "UTF-32";
    if (count >= 2 && (!memcmp(bytes, "\xff\xfe", 2) || !memcmp(bytes, "\xfe\xff", 2)))
        return "UTF-16";
    if (count >= 4 && bytes[0] && !bytes[1] && bytes[2] && !bytes[3])
        return "UTF-16LE";
    if (count >= 4 && !bytes[0] && bytes[1] && !bytes[2] && bytes[3])
        return "UTF-16BE";
    if (is_utf8(bytes, count))
        return NULL;
    /* Other code pages use the five bytes that Windows-1252 lacks. Their numbers read the same. */
    for (const char *lacking = "\x81\x8d\x8f\x90\x9d"; *lacking; lacking++)
        if (memchr(bytes, *lacking, count))
            return "ISO-8859-1";
    return "WINDOWS-1252";
}

static char *converted(const char *encoding, const void *bytes, size_t *count, struct error *error)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1) {
        error_set(error, "this system cannot convert %s text; save it as UTF-8", encoding);
        return NULL;
    }
    size_t unread = *count, room = 3 * *count;
    char *text = malloc(room + 1);
    char *in = (char *)bytes, *out = text;
    const bool whole = text && iconv(converter, &in, &unread, &out, &room) != (size_t)-1;
    iconv_close(converter);
    if (!whole) {
        if (text)
            error_set(error, "byte %zu is not %s text", *count - unread + 1, encoding);
        else
            error_set(error, "too large for the memory available");
        free(text);
        return NULL;
    }
    *count = (size_t)(out - text);
    return text;
}

/* In place; `text` has room for a terminator. */
static bool normalise(char *text, size_t count, struct error *error)
{
    size_t at = 0, kept = 0;
    while (count - at >= 3 && memcmp(text + at, "\xef\xbb\xbf", 3) == 0)
        at += 3;
    if (count > at && text[count - 1] == '\x1a') /* The end-of-file mark of DOS. */
        count--;
    text[count] = '\0';
    for (;;) {
        const size_t length = (size_t)(strchrnul(text + at, '\r') - (text + at));
        if (kept < at)
            memmove(text + kept, text + at, length);
        kept += length;
        at += length;
        if (!text[at])
            break;
        at += text[at + 1] == '\n' ? 2 : strncmp(text + at, "\r\r\n", 3) == 0 ? 3 : 1;
        text[kept++] = '\n';
    }
    text[kept] = '\0';
    if (at == count)
        return true;
    size_t line = 1;
    for (size_t i = 0; i < kept; i++)
        line += text[i] == '\n';
    return FAIL(error, "line %zu holds a zero byte: this is binary or damaged, not text", line);
}

/* Takes `bytes`, which has room for a terminator. */
static char *decode_owned(char *bytes, size_t count, struct error *error)
{
    if (count >= 4 && (!memcmp(bytes, "PK\3\4", 4) || !memcmp(bytes, "\x1f\x8b\b", 3))) {
        error_set(error, "a workbook or compressed file, not text; unpack it or save it as CSV");
        free(bytes);
        return NULL;
    }
    const char *encoding = encoding_of((unsigned char *)bytes, count);
    char *text = bytes;
    if (encoding) {
        text = converted(encoding, bytes, &count, error);
        free(bytes);
    }
    if (text && normalise(text, count, error))
        return text;
    free(text);
    return NULL;
}

char *text_decode(const void *bytes, size_t byte_count, struct error *error)
{
    char *copy = malloc(byte_count + 1);
    if (!copy)
        memory_exhausted();
    return decode_owned(memcpy(copy, bytes, byte_count), byte_count, error);
}

struct bytes {
    char *start;
    size_t count, capacity; /* There is room for a terminator beyond both. */
};

/* Unlike memory_reserve it survives a lack of memory, since the next file may well fit. */
static bool make_room(struct bytes *bytes, size_t capacity, struct error *error)
{
    char *grown = in_huge_pages(realloc(bytes->start, capacity + 1), capacity);
    if (!grown)
        return FAIL(error, "too large for the memory available");
    bytes->start = grown;
    bytes->capacity = capacity;
    return true;
}

static bool has_break(const char *bytes, size_t count)
{
    for (const char *letter = "\n\r,; \t|"; *letter; letter++)
        if (memchr(bytes, *letter, count))
            return true;
    return false;
}

/* Appends a piece of the file; a short one is the last. */
static bool read_piece(int file, struct bytes *bytes, bool *is_last, struct error *error)
{
    if (bytes->count == bytes->capacity && !make_room(bytes, bytes->count + PIECE_BYTES, error))
        return false;
    const size_t room = bytes->capacity - bytes->count;
    const size_t wanted = room < PIECE_BYTES ? room : PIECE_BYTES;
    char *piece = bytes->start + bytes->count;
    size_t got = 0;
    while (got < wanted && !*is_last) {
        const ssize_t count = read(file, piece + got, wanted - got);
        if (count < 0 && errno != EINTR)
            return FAIL(error, "%s", strerror(errno));
        got += count > 0 ? (size_t)count : 0;
        *is_last = count == 0;
    }
    bytes->count += got;
    return got < PIECE_BYTES || has_break(piece, got) ||
           FAIL(error, "a word or number is longer than the limit of %d bytes", PIECE_BYTES);
}

static char *read_all(int file, size_t max_bytes, struct error *error)
{
    struct stat facts;
    const size_t size =
        fstat(file, &facts) == 0 && S_ISREG(facts.st_mode) ? (size_t)facts.st_size : 0;
    struct bytes bytes = {0};
    bool fits = size <= max_bytes, is_last = false;
    /* One more, to meet the end without growing. */
    if (fits && !make_room(&bytes, size + 1, error))
        return NULL;
    while (fits && read_piece(file, &bytes, &is_last, error)) {
        fits = bytes.count <= max_bytes;
        if (fits && is_last)
            return decode_owned(bytes.start, bytes.count, error);
    }
    if (!fits)
        error_set(error, "larger than the limit of %zu MiB", max_bytes >> 20);
    free(bytes.start);
    return NULL;
}

char *text_read_file(const char *path, size_t max_bytes, struct error *error)
{
    const bool is_input = strcmp(path, "-") == 0;
    const int file = is_input ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0) {
        error_set(error, "%s: %s", path, strerror(errno));
        return NULL;
    }
    char *text = read_all(file, max_bytes, error);
    if (!is_input)
        close(file);
    if (!text)
        error_prefix(error, "%s", path);
    return text;
}

char *text_printable(const char *text)
{
    const unsigned char *at = (const unsigned char *)text, *end = at + strlen(text);
    char *copy = memory_new((size_t)(end - at) + 1, 1), *out = copy;
    while (at < end) {
        const size_t length = character_bytes(at, (size_t)(end - at));
        if (length == 0 || at[0] < ' ' || at[0] == 0x7f || (at[0] == 0xc2 && at[1] < 0xa0))
            *out++ = '?';
        else
            out = mempcpy(out, at, length);
        at += length ? length : 1;
    }
    return copy;
}

void text_print(FILE *file, const char *text)
{
    char *printable = text_printable(text);
    fputs(printable, file);
    free(printable);
}

json_t *text_to_json(const char *text)
{
    json_t *json = text ? json_string(text) : json_null();
    if (json)
        return json;
    char *printable = text_printable(text);
    json = json_string(printable);
    free(printable);
    return json;
}

void text_report(const char *source, const char *message)
{
    char *printable = text_printable(message);
    fprintf(stderr, "%s: %s\n", source, printable);
    free(printable);
}
