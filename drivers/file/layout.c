/* Headers differ without end, so the layout is learnt from the last rows and followed upward. */
#include "drivers/file/layout.h"

#include <ctype.h>
#include <string.h>

#include "drivers/file/units.h"
#include "proto/memory.h"

enum {
    PROBE_LINES = 15
};

struct probe {
    struct span lines[PROBE_LINES]; /* The last first. */
    size_t count;
};

static bool holds_data(struct span line)
{
    return !line_is_blank(line) && !line_is_comment(line);
}

static bool begins_with_number(struct span line)
{
    const size_t skipped = strspn(line.start, " \t,;|\"");
    struct number number;
    return skipped < line.length &&
           number_scan((struct span){line.start + skipped, line.length - skipped}, &number) > 0;
}

/* The last lines with digits; of those, the ones that begin with a number if any do. */
static struct probe probe_end(const char *text)
{
    struct probe all = {0}, leading = {0};
    for (const char *at = text + strlen(text); at > text && all.count < PROBE_LINES;) {
        const struct span line = line_before(text, at);
        at = line.start;
        if (!holds_data(line) || strcspn(line.start, "0123456789\n") == line.length)
            continue;
        all.lines[all.count++] = line;
        if (begins_with_number(line))
            leading.lines[leading.count++] = line;
    }
    return leading.count > 0 ? leading : all;
}

/* A number, perhaps with a unit: that is refused later, with a better message than here. */
static bool is_quantity(struct span cell)
{
    struct number number;
    const size_t length = number_scan(cell, &number);
    return length > 0 && (length == cell.length ||
                          cell_is_unit((struct span){cell.start + length, cell.length - length}));
}

/* How many digits end up in numbers if the lines are split at `separator`. */
static size_t digits_explained(const struct probe *probe, char separator)
{
    size_t digits = 0;
    struct row row;
    for (size_t i = 0; i < probe->count; i++) {
        row_split(probe->lines[i], separator, &row);
        for (const struct span *cell = row.cells; cell < row.cells + row.count; cell++)
            for (size_t k = is_quantity(*cell) ? cell->length : 0; k-- > 0;)
                digits += isdigit((unsigned char)cell->start[k]) != 0;
    }
    return digits;
}

/* What lines such as "3,141" show about their comma. */
struct comma_evidence {
    struct span header;
    bool has_leading_zero; /* After the comma, as in 3,014. */
    bool second_rises, second_lengthens;
};

static struct comma_evidence weigh_commas(const char *text)
{
    struct comma_evidence evidence = {.header = {"", 0}, .second_rises = true};
    struct span previous = {NULL, 0};
    struct row row;
    for (struct span line = line_at(text); *line.start; line = line_at(line_after(line))) {
        if (!begins_with_number(line)) {
            if (!previous.start && !line_is_blank(line))
                evidence.header = line;
            continue;
        }
        row_split(line, ',', &row);
        const struct span second = row_cell(&row, 1);
        evidence.has_leading_zero |= second.length > 1 && *second.start == '0';
        if (previous.start && second.length > previous.length)
            evidence.second_lengthens = true;
        else if (previous.start && (second.length < previous.length ||
                                    memcmp(second.start, previous.start, second.length) < 0))
            evidence.second_rises = false;
        previous = second;
    }
    return evidence;
}

/* Decides whether "3,141" is two columns, or one with a decimal comma. */
static bool settle_comma(struct layout *layout, struct span example, struct table_hints hints,
                         struct error *error)
{
    bool separates = hints.decimal == DECIMAL_POINT;
    if (hints.decimal == DECIMAL_AUTO) {
        const struct comma_evidence evidence = weigh_commas(layout->text);
        struct row names;
        row_split(evidence.header, ',', &names);
        const bool names_two = names.count == 2 && !cell_is_unit(names.cells[1]);
        const bool is_one = evidence.has_leading_zero || cell_unit_of(evidence.header).length > 0;
        const bool is_tagged = evidence.second_rises && evidence.second_lengthens;
        separates = hints.has_several_columns || names_two || (is_tagged && !is_one);
        if (!separates && !is_one)
            return FAIL(error,
                        "%s:%zu: \"%.*s\" could be one number or two; give --decimal comma for "
                        "one, or --decimal point for two",
                        layout->path, line_number(layout->text, example.start),
                        SPAN_SHOWN(example));
    }
    layout->separator = separates ? ',' : '\t';
    return true;
}

static bool find_separator(struct layout *layout, const struct probe *probe,
                           struct table_hints hints, struct error *error)
{
    size_t most = 0;
    layout->separator = '\t';
    for (const char *separator = "\t;, |"; *separator; separator++) {
        const size_t digits = digits_explained(probe, *separator);
        if (digits > most) {
            most = digits;
            layout->separator = *separator;
        }
    }
    if (layout->separator != '\t' || digits_explained(probe, ',') < most)
        return true;

    struct row row;
    for (size_t i = 0; i < probe->count; i++) {
        const struct span line = probe->lines[i];
        row_split(line, ',', &row);
        if (row.count == 2 && cell_is_number(row.cells[1]) &&
            !memchr(line.start, '\t', line.length))
            return settle_comma(layout, line, hints, error);
    }
    return true;
}

/* By majority, so that a damaged row does not shape the table. */
static void find_columns(struct layout *layout, const struct probe *probe)
{
    size_t numbers[TABLE_MAX_COLUMNS] = {0}, reached[TABLE_MAX_COLUMNS] = {0};
    struct row row;
    for (size_t i = 0; i < probe->count; i++) {
        row_split(probe->lines[i], layout->separator, &row);
        for (size_t column = 0; column < row.count; column++) {
            numbers[column] += is_quantity(row.cells[column]);
            reached[column]++;
        }
    }
    for (size_t column = 0; column < TABLE_MAX_COLUMNS; column++) {
        layout->is_numeric[column] = 2 * numbers[column] >= probe->count;
        if (layout->is_numeric[column])
            layout->numeric_width = column + 1;
        if (2 * reached[column] >= probe->count)
            layout->width = column + 1;
    }
}

static bool is_whole_row(const struct layout *layout, struct span line)
{
    struct row row;
    row_split(line, layout->separator, &row);
    for (size_t column = 0; column < layout->numeric_width; column++)
        if (layout->is_numeric[column] && !is_quantity(row_cell(&row, column)))
            return false;
    return true;
}

/* Whether a cell was meant as a value, not as a name. */
static bool resembles_value(struct span cell, bool is_alone)
{
    static const char *const failures[] = {"nan",      "-nan",      "inf", "+inf", "-inf",
                                           "infinity", "-infinity", "∞",   "-∞",   "na",
                                           "n/a",      "null",      "none"};
    for (size_t i = 0; i < COUNT_OF(failures); i++)
        if (span_is(cell, failures[i]))
            return true;
    if (span_begins(cell, "\xef\xbc") && (unsigned char)cell.start[2] <= 0x99) /* Wide digits. */
        return true;
    if (cell.length > 1 && *cell.start == '#' && !line_is_comment(cell))
        return true;

    /* Beside other columns, their numbers give a damaged row away. Alone, it may be "ca. 3.1". */
    const size_t skipped = is_alone ? strcspn(cell.start, "0123456789\n") : 0;
    struct number number;
    if (skipped >= cell.length ||
        !number_scan((struct span){cell.start + skipped, cell.length - skipped}, &number))
        return false;
    return skipped == 0 || number.mark || number.value >= 1e4;
}

static bool is_damaged_row(const struct layout *layout, struct span line)
{
    struct row row;
    row_split(line, layout->separator, &row);
    /* Oscilloscopes name their channels by number: "x-axis,1,2". */
    if (span_begins(row_cell(&row, 0), "x-axis") || span_begins(row_cell(&row, 0), "time"))
        return false;
    for (size_t column = 0; column < layout->numeric_width; column++)
        if (layout->is_numeric[column] &&
            resembles_value(row_cell(&row, column), layout->width == 1))
            return true;
    return false;
}

/* LabVIEW's own settings look like rows, so its table is found by the line of names. */
static const char *search_start(const char *text)
{
    const char *names =
        span_begins(line_at(text), "LabVIEW") ? strcasestr(text, "\nX_Value") : NULL;
    return names ? line_after(line_at(names + 1)) : text;
}

static const char *find_first_row(const struct layout *layout)
{
    const char *start = search_start(layout->text);
    struct span line = line_at(start);
    while (*line.start && !(holds_data(line) && is_whole_row(layout, line)))
        line = line_at(line_after(line));

    const char *first = line.start;
    while (line.start > start) {
        line = line_before(start, line.start);
        if (!holds_data(line))
            continue;
        if (!is_damaged_row(layout, line))
            break;
        first = line.start;
    }
    return first;
}

bool layout_find(const char *text, const char *path, struct table_hints hints,
                 struct layout *layout, struct error *error)
{
    *layout = (struct layout){text, path};
    const struct probe probe = probe_end(text);
    if (probe.count == 0)
        return FAIL(error, "%s: %s", path,
                    text[strspn(text, " \t\n")] ? "there are no rows of numbers"
                                                : "the file is empty");
    if (!find_separator(layout, &probe, hints, error))
        return false;
    find_columns(layout, &probe);
    layout->first_row = layout->numeric_width > 0 ? find_first_row(layout) : "";
    const struct span example = probe.lines[probe.count - 1];
    return *layout->first_row ||
           FAIL(error, "%s:%zu: there are no rows of plain numbers; this line reads \"%.*s\"", path,
                line_number(text, example.start), SPAN_SHOWN(example));
}
