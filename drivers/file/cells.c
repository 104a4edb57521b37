#include "drivers/file/cells.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "proto/memory.h"

static bool is_blank(char letter)
{
    return letter == ' ' || letter == '\t';
}

static bool is_digit(char letter)
{
    return letter >= '0' && letter <= '9';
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
    const char *end = start - (start[-1] == '\n');
    const char *previous_end = memrchr(text, '\n', (size_t)(end - text));
    return line_at(previous_end ? previous_end + 1 : text);
}

size_t line_number(const char *text, const char *start)
{
    size_t number = 1;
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

/* `at` is just inside the opening quote. Returns the closing one, or `end`. */
static const char *closing_quote(const char *at, const char *end)
{
    while (at < end && (*at != '"' || (at + 1 < end && at[1] == '"')))
        at += *at == '"' ? 2 : 1;
    return at;
}

/* Takes the cell at `at`, and returns its end: a separator, or `end`. */
static const char *take_cell(const char *at, const char *end, char separator, struct row *row)
{
    while (at < end && is_blank(*at) && *at != separator)
        at++;
    const char *start = at, *quote = NULL;
    if (at < end && *at == '"') {
        at = quote = closing_quote(at + 1, end);
        row->has_open_quote |= quote == end;
    }
    const char also = separator == ' ' ? '\t' : separator;
    while (at < end && *at != separator && *at != also)
        at++;

    struct span cell = span_trimmed((struct span){start, (size_t)(at - start)});
    if (quote && quote + 1 == cell.start + cell.length)
        cell = span_trimmed((struct span){cell.start + 1, cell.length - 2});
    if (row->written_count < TABLE_MAX_COLUMNS) {
        row->cells[row->written_count++] = cell;
        row->count = cell.length > 0 ? row->written_count : row->count;
    } else if (cell.length > 0) {
        row->is_too_wide = true;
    }
    return at;
}

void row_split(struct span line, char separator, struct row *row)
{
    row->count = row->written_count = 0;
    row->is_too_wide = row->has_open_quote = false;
    if (separator == ' ')
        line = span_trimmed(line);
    const char *end = line.start + line.length;
    for (const char *at = line.start; (at = take_cell(at, end, separator, row)) < end;)
        for (at++; separator == ' ' && at < end && is_blank(*at);)
            at++;
}

struct span row_cell(const struct row *row, size_t index)
{
    return index < row->count ? row->cells[index] : (struct span){"", 0};
}

/* Steps over a sign, the typographic minus included, and returns whether it is negative. */
static bool take_sign(const char **at, const char *end)
{
    if (*at < end && (**at == '-' || **at == '+'))
        return *(*at)++ == '-';
    const bool is_minus = end - *at >= 3 && memcmp(*at, "−", 3) == 0;
    *at += is_minus ? 3 : 0;
    return is_minus;
}

/* Adds digits to `*value`, which wraps round after 19 of them, and returns their number. */
static int take_digits(const char **at, const char *end, uint64_t *value)
{
    const char *start = *at;
    for (; *at < end && is_digit(**at); (*at)++)
        *value = *value * 10 + (uint64_t)(**at - '0');
    return (int)(*at - start);
}

/* Steps over an exponent if there is one. */
static int take_exponent(const char **at, const char *end)
{
    if (*at == end || (**at != 'e' && **at != 'E'))
        return 0;
    const char *after = *at + 1;
    const bool is_negative = take_sign(&after, end);
    uint64_t size = 0;
    const int digit_count = take_digits(&after, end, &size);
    if (digit_count == 0 || digit_count > 4)
        return 0;
    *at = after;
    return is_negative ? -(int)size : (int)size;
}

/* The digits in [start, end), whatever mark lies among them, times ten to the `exponent`. */
static double convert_slowly(const char *start, const char *end, int exponent)
{
    char plain[96], *out = plain;
    if (end - start > 80)
        return NAN;
    for (; start < end; start++)
        if (is_digit(*start))
            *out++ = *start;
    *out++ = 'e';
    *out++ = exponent < 0 ? '-' : '+';
    for (int place = 10000; place > 0; place /= 10)
        *out++ = (char)('0' + abs(exponent) / place % 10);
    *out = '\0';
    return strtod(plain, NULL);
}

size_t number_scan(struct span cell, struct number *number)
{
    static const double powers[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                    1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                    1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
    const char *at = cell.start, *end = at + cell.length;
    const bool is_negative = take_sign(&at, end);
    const char *digits_start = at;
    uint64_t digits = 0;
    const int whole_count = take_digits(&at, end, &digits);
    int decimal_count = 0;
    number->mark = '\0';
    if (at < end && (*at == '.' || (*at == ',' && at + 1 < end && is_digit(at[1])))) {
        number->mark = *at++;
        decimal_count = take_digits(&at, end, &digits);
    }
    if (whole_count + decimal_count == 0)
        return 0;
    const char *digits_end = at;
    const int exponent = take_exponent(&at, end) - decimal_count;
    number->mark_could_group = decimal_count == 3 && whole_count >= 1 && whole_count <= 3 &&
                               *digits_start != '0' && at == digits_end;

    /* Where the digits and the power are both exact doubles, one operation rounds correctly, and
     * is several times quicker than strtod. */
    double size;
    if (whole_count + decimal_count > 19 || digits > UINT64_C(1) << 53 || abs(exponent) > 22)
        size = convert_slowly(digits_start, digits_end, exponent);
    else if (exponent < 0)
        size = (double)digits / powers[-exponent];
    else
        size = (double)digits * powers[exponent];
    number->value = is_negative ? -size : size;
    return isfinite(size) ? (size_t)(at - cell.start) : 0;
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
