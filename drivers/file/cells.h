/* Lines of decoded text, the cells in them, and the numbers in those. Nothing is copied. */
#pragma once

#include "drivers/file/number.h"
#include "drivers/file/table.h"

struct span {
    const char *start;
    size_t length;
};

/* Prints a span, cut short if need be, with "%.*s". */
#define SPAN_SHOWN_BYTES 40
#define SPAN_SHOWN(span)                                                                           \
    (int)((span).length < SPAN_SHOWN_BYTES ? (span).length : SPAN_SHOWN_BYTES), (span).start

struct row {
    size_t count;         /* Up to the last cell that is not empty. */
    size_t written_count; /* With the empty ones after it. */
    bool is_too_wide, has_open_quote;
    struct span cells[TABLE_MAX_COLUMNS];
};

/* Goes through the cells of a line. Set the first two. */
struct cursor {
    const char *at; /* Where the next cell begins; after the last, the end of the line. */
    char separator; /* A space stands for any run of blanks. */
    bool has_ended, has_open_quote;
};

/* The line that begins at `start`, without its end. */
struct span line_at(const char *start);

/* Where the next line begins; the terminator after the last. */
const char *line_after(struct span line);

/* The line before the one that begins at `start`, which must lie after `text`. */
struct span line_before(const char *text, const char *start);

/* Counts from 1, by going through the text. */
size_t line_number(const char *text, const char *start);

/* Whether it holds nothing but blanks and empty cells. */
bool line_is_blank(struct span line);

/* Lines that begin with # or %, but not with a spreadsheet's error such as #N/A. */
bool line_is_comment(struct span line);

/* Whether it is neither blank nor a comment. */
bool line_holds_data(struct span line);

/* Cells lose their blanks and quotes. False after the last. */
bool cursor_next(struct cursor *cursor, struct span *cell);

/* `line` must go on to the end of a line. */
void row_split(struct span line, char separator, struct row *row);

/* Empty beyond the end of the row. */
struct span row_cell(const struct row *row, size_t index);

struct span span_trimmed(struct span span);

/* Both ignore letter case. */
bool span_is(struct span span, const char *word);
bool span_begins(struct span span, const char *word);

/* Reads a finite decimal number, with a point or a comma, from the start of `cell`. Returns how
 * many bytes it takes, or 0 if there is none. */
size_t number_scan(struct span cell, struct number *number);

/* Whether the whole cell is such a number. */
bool cell_number(struct span cell, struct number *number);
bool cell_is_number(struct span cell);

/* Whether the cell stands in for a number, and then its value: NaN if it is empty or says that
 * there is none, and an infinity if it says that an instrument was over range. */
bool cell_stands_in(struct span cell, double *value);
