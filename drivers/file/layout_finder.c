#include "drivers/file/layout_finder.h"

#include <stdlib.h>
#include <string.h>

#include "drivers/file/transposed.h"
#include "drivers/file/units.h"

enum {
    PROBE_LINES = 15,
    INNER_PROBES = 16,
};

struct probe {
    struct span lines[PROBE_LINES]; /* The last first. */
    size_t count;
};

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
        if (!line_holds_data(line) || strcspn(line.start, "0123456789\n") == line.length)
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
                digits += is_digit(cell->start[k]);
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

static bool probe_has(const struct probe *probe, char letter)
{
    for (size_t i = 0; i < probe->count; i++)
        if (memchr(probe->lines[i].start, letter, probe->lines[i].length))
            return true;
    return false;
}

static bool find_separator(struct layout *layout, const struct probe *probe,
                           struct table_hints hints, struct error *error)
{
    size_t most = 0;
    layout->separator = '\t';
    for (const char *separator = "\t;, |"; *separator; separator++) {
        /* A tab that is absent stands for all that are, and leaves one column. */
        const size_t digits = *separator == '\t' || probe_has(probe, *separator) ||
                                      (*separator == ' ' && probe_has(probe, '\t'))
                                  ? digits_explained(probe, *separator)
                                  : 0;
        if (digits > most) {
            most = digits;
            layout->separator = *separator;
        }
    }
    if (layout->separator != '\t' || !probe_has(probe, ',') || digits_explained(probe, ',') < most)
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

/* A channel may end before the others do, and leave its cells empty in the last rows. It takes two
 * rows in succession to show that, since one may be damaged. */
static void widen_for_short_channels(struct layout *layout, const struct probe *probe)
{
    struct row last, row, next;
    row_split(probe->lines[0], layout->separator, &last);
    if (last.count > layout->width || probe->lines[0].start < layout->first_row)
        return;
    const size_t bytes = (size_t)(probe->lines[0].start - layout->first_row);
    for (size_t i = 0; i < INNER_PROBES && last.written_count > layout->width; i++) {
        const struct span line =
            line_at(line_after(line_at(layout->first_row + i * bytes / INNER_PROBES)));
        row_split(line, layout->separator, &row);
        row_split(line_at(line_after(line)), layout->separator, &next);
        if (row.written_count == last.written_count && row.count > layout->width &&
            row.count == next.count && cell_is_number(row.cells[row.count - 1]))
            layout->width = row.count;
    }
}

/* Whether a cell was meant as a value, not as a name. */
static bool resembles_value(struct span cell, bool is_alone)
{
    if (span_is(cell, "null") || span_is(cell, "none") ||
        (cell.length > 0 && cell_stands_in(cell, &(double){0})))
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

/* How many cells from `first` on are bare whole numbers that rise, if all are; otherwise 0. */
static size_t count_rising_numbers(const struct row *row, size_t first)
{
    uint64_t last = 0;
    for (size_t i = first; i < row->count; i++) {
        const struct span cell = row->cells[i];
        uint64_t value = 0;
        if (cell.length == 0 || cell.length > 4 ||
            number_take_digits(cell.start, &value) != cell.start + cell.length ||
            (i > first && value <= last))
            return 0;
        last = value;
    }
    return row->count > first ? row->count - first : 0;
}

/* Oscilloscopes name their channels by number: "x-axis,1,2". */
static bool names_channels(const struct row *row)
{
    const struct span first = row_cell(row, 0);
    if (span_begins(first, "x-axis") || span_begins(first, "time"))
        return true;
    const bool is_clock =
        span_is(first, "t") || span_is(first, "x") || cell_is_unit(cell_unit_of(first));
    return first.length > 0 && !resembles_value(first, true) &&
           count_rising_numbers(row, 1) >= (is_clock ? 1 : 2);
}

/* Without names, pandas heads its columns "0,1,2", after an empty cell if it numbers the rows. */
static bool numbers_columns(const struct layout *layout, struct span line)
{
    struct row row, below;
    row_split(line, layout->separator, &row);
    const size_t first = row_cell(&row, 0).length == 0, count = count_rising_numbers(&row, first);
    if (count + first < 2 || count == 0 || !span_is(row.cells[first], "0") ||
        strtoul(row.cells[row.count - 1].start, NULL, 10) != count - 1)
        return false;
    row_split(line_at(line_after(line)), layout->separator, &below);
    struct number number;
    return cell_number(row_cell(&below, row.count - 1), &number) && number.mark;
}

static bool is_damaged_row(const struct layout *layout, struct span line)
{
    struct row row;
    row_split(line, layout->separator, &row);
    if (names_channels(&row))
        return false;
    bool holds_only_numbers = true;
    for (size_t column = 0; column < row.count; column++) {
        const struct span cell = row.cells[column];
        if (layout->is_numeric[column] && resembles_value(cell, layout->width == 1))
            return true;
        holds_only_numbers &= cell.length == 0 || cell_is_number(cell);
    }
    return holds_only_numbers;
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
    while (*line.start && !(line_holds_data(line) && is_whole_row(layout, line)))
        line = line_at(line_after(line));

    const char *first = line.start;
    while (line.start > start) {
        line = line_before(start, line.start);
        if (!line_holds_data(line))
            continue;
        if (!is_damaged_row(layout, line))
            break;
        first = line.start;
    }
    /* Below other names it is a row like any other. */
    return first == layout->text && numbers_columns(layout, line_at(first))
               ? line_after(line_at(first))
               : first;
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
    if (transposed_find(layout, probe.lines[0]))
        return true;
    find_columns(layout, &probe);
    layout->first_row = layout->numeric_width > 0 ? find_first_row(layout) : "";
    if (*layout->first_row)
        widen_for_short_channels(layout, &probe);
    const struct span example = probe.lines[probe.count - 1];
    return *layout->first_row ||
           FAIL(error, "%s:%zu: there are no rows of plain numbers; this line reads \"%.*s\"", path,
                line_number(text, example.start), SPAN_SHOWN(example));
}
