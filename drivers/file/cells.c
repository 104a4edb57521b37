#include "drivers/file/cells.h"

#include <math.h>
#include <string.h>
#include <strings.h>

#include "proto/memory.h"

static bool is_blank(char letter)
{
    return letter == ' ' || letter == '\t';
}

struct span line_at(const char *start)
{
    return (struct span){start, (size_t)(strchrnul(start, '\n') - start)};
}

const char *line_after(struct span line)
{
    return line.start + line.length + (line.start[line.length] == '\n');
}

struct span line_before(const char *text, const char *start)
{
    /* Not memrchr, for which ASan checks all the text before, line after line. */
    const char *at = start - (start[-1] == '\n');
    while (at > text && at[-1] != '\n')
        at--;
    return line_at(at);
}

size_t line_number(const char *text, const char *start)
{
    /* In blocks whose count fits a byte, so that sixteen are compared at once. */
    const ptrdiff_t block_bytes = 240;
    size_t number = 1;
    for (; start - text >= block_bytes; text += block_bytes) {
        uint8_t count = 0;
        for (ptrdiff_t i = 0; i < block_bytes; i++)
            count += text[i] == '\n';
        number += count;
    }
    for (; text < start; text++)
        number += *text == '\n';
    return number;
}

bool line_is_blank(struct span line)
{
    return !is_digit(*line.start) && strspn(line.start, " \t,;|\"") >= line.length;
}

bool line_is_comment(struct span line)
{
    static const char *const errors[] = {"#N/A",  "#NV",   "#DIV/0", "#VALUE!", "#WERT!",
                                         "#REF!", "#NUM!", "#NAME?", "#NULL!"};
    line = span_trimmed(line);
    if (line.length == 0 || (*line.start != '#' && *line.start != '%' && *line.start != '`'))
        return false;
    for (size_t i = 0; i < COUNT_OF(errors); i++)
        if (span_begins(line, errors[i]))
            return false;
    /* A spreadsheet fills a cell with # if its number does not fit. */
    const size_t hashes = strspn(line.start, "#");
    return hashes < 3 || hashes >= line.length || !strchr(",;\t", line.start[hashes]);
}

bool line_holds_data(struct span line)
{
    return !line_is_blank(line) && !line_is_comment(line);
}

static size_t blank_bytes_at_start(struct span span)
{
    if (span.length >= 2 && memcmp(span.start, "\u00a0", 2) == 0)
        return 2;
    return span.length > 0 && is_blank(*span.start);
}

static size_t blank_bytes_at_end(struct span span)
{
    if (span.length >= 2 && memcmp(span.start + span.length - 2, "\u00a0", 2) == 0)
        return 2;
    return span.length > 0 && is_blank(span.start[span.length - 1]);
}

struct span span_trimmed(struct span span)
{
    for (size_t bytes; (bytes = blank_bytes_at_start(span));)
        span = (struct span){span.start + bytes, span.length - bytes};
    for (size_t bytes; (bytes = blank_bytes_at_end(span));)
        span.length -= bytes;
    return span;
}

bool span_begins(struct span span, const char *word)
{
    const size_t length = strlen(word);
    return span.length >= length && strncasecmp(span.start, word, length) == 0;
}

bool span_is(struct span span, const char *word)
{
    return span.length == strlen(word) && span_begins(span, word);
}

static bool ends_line(char letter)
{
    return letter == '\n' || letter == '\0';
}

/* `at` is just inside the opening quote. Returns the closing one, or the end of the line. */
static const char *closing_quote(const char *at)
{
    while (!ends_line(*at) && (*at != '"' || at[1] == '"'))
        at += *at == '"' ? 2 : 1;
    return at;
}

bool cursor_next(struct cursor *cursor, struct span *cell)
{
    if (cursor->has_ended)
        return false;
    const char *at = cursor->at, separator = cursor->separator;
    while (is_blank(*at) && (*at != separator || separator == ' '))
        at++;
    if (separator == ' ' && ends_line(*at)) {
        cursor->at = at;
        return false;
    }
    const char *start = at, *quote = NULL;
    if (*at == '"') {
        at = quote = closing_quote(at + 1);
        cursor->has_open_quote |= *quote != '"';
    }
    const char also = separator == ' ' ? '\t' : separator;
    while (*at != separator && *at != also && !ends_line(*at))
        at++;

    *cell = span_trimmed((struct span){start, (size_t)(at - start)});
    if (quote && quote + 1 == cell->start + cell->length)
        *cell = span_trimmed((struct span){cell->start + 1, cell->length - 2});
    cursor->has_ended = ends_line(*at);
    cursor->at = at + !cursor->has_ended;
    return true;
}

void row_split(struct span line, char separator, struct row *row)
{
    row->count = row->written_count = 0;
    row->is_too_wide = false;
    struct cursor cursor = {separator == ' ' ? span_trimmed(line).start : line.start, separator};
    for (struct span cell; !row->is_too_wide && cursor_next(&cursor, &cell);) {
        if (row->written_count < TABLE_MAX_COLUMNS) {
            row->cells[row->written_count++] = cell;
            row->count = cell.length > 0 ? row->written_count : row->count;
        } else {
            row->is_too_wide = cell.length > 0;
        }
    }
    row->has_open_quote = cursor.has_open_quote;
}

struct span row_cell(const struct row *row, size_t index)
{
    return index < row->count ? row->cells[index] : (struct span){"", 0};
}

size_t number_scan(struct span cell, struct number *number)
{
    /* A comma that lies beyond the cell parts it from the next. */
    const char *end = cell.start + cell.length, *after = cell.start;
    number_take_sign(&after);
    const bool takes_comma = number_take_digits(after, &(uint64_t){0}) < end;
    after = cell.length > 0 ? number_read(cell.start, end, takes_comma, number) : NULL;
    return after && after <= end && isfinite(number->value) ? (size_t)(after - cell.start) : 0;
}

bool cell_number(struct span cell, struct number *number)
{
    return cell.length > 0 && number_scan(cell, number) == cell.length;
}

bool cell_is_number(struct span cell)
{
    struct number number;
    return cell_number(cell, &number);
}

static bool is_one_of(struct span cell, const char *const *words, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if ((*cell.start | 0x20) == (*words[i] | 0x20) && span_is(cell, words[i]))
            return true;
    return false;
}

bool cell_stands_in(struct span cell, double *value)
{
    /* The second is the first, read as Windows-1252. Windows translates the word itself. */
    static const char *const beyond[] = {
        "∞",          "âˆž",          "inf",      "infinity", "infini",    "infinito",
        "unendlich",  "oneindig",     "ol",       "ovl",      "ovld",      "ovf",
        "ovr",        "over",         "overflow", "overload", "overrange", "over range",
        "over-range", "out of range", "clip",     "clipped"};
    static const char *const absent[] = {"nan", "nan(ind)", "na", "n/a", "#n/a", "#nv"};
    static const double SCPI_NOT_A_NUMBER = 9.91e37;

    struct number number;
    if (cell_number(cell, &number)) {
        *value = fabs(number.value / SCPI_NOT_A_NUMBER - 1) < 1e-6
                     ? NAN
                     : copysign(INFINITY, number.value);
        return fabs(number.value) >= TABLE_OVER_RANGE;
    }
    *value = NAN;
    if (cell.length == 0)
        return true;
    const char *start = cell.start;
    const bool is_negative = number_take_sign(&start);
    const struct span word = {start, cell.length - (size_t)(start - cell.start)};
    if (is_one_of(word, beyond, COUNT_OF(beyond)) || span_begins(word, "1.#INF") ||
        span_begins(word, "1,#INF")) {
        *value = is_negative ? -INFINITY : INFINITY;
        return true;
    }
    return is_one_of(word, absent, COUNT_OF(absent)) || span_begins(word, "1.#IND") ||
           span_begins(word, "1.#QNAN");
}
