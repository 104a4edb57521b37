/* Lines of decoded text, the cells in them, and the numbers in those. Nothing is copied. */
#pragma once

#include "drivers/file/table.h"

struct span {
    const char *start;
    size_t length;
};

/* Prints a span, cut short if need be, with "%.*s". */
#define SPAN_SHOWN(span) (int)((span).length < 40 ? (span).length : 40), (span).start

struct row {
    size_t count;         /* Up to the last cell that is not empty. */
    size_t written_count; /* With the empty ones after it. */
    bool is_too_wide, has_open_quote;
    struct span cells[TABLE_MAX_COLUMNS];
};

struct number {
    double value;
    char mark;             /* '.', ',' or none. */
    bool mark_could_group; /* As in 1,234 or 1.234, where it might mark thousands. */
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

/* Cells lose their blanks and quotes. A space as separator stands for any run of blanks. */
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
