#include "drivers/file/transposed.h"

/* So few rows of so many columns are no shot, unless they are read the other way. */
enum {
    FEWEST_CELLS = 2 * LAYOUT_MAX_ARRAYS
};

/* The first cell may be a name. */
static bool is_array(const struct row *row)
{
    size_t values = 0;
    for (size_t i = 1; i < row->written_count; i++)
        values += cell_is_number(row->cells[i]) || cell_stands_in(row->cells[i], &(double){0});
    return row->written_count >= FEWEST_CELLS && 2 * values > row->written_count &&
           (row->count >= FEWEST_CELLS || row->is_too_wide);
}

bool transposed_find(struct layout *layout, struct span last)
{
    struct row row;
    row_split(last, layout->separator, &row);
    if (!is_array(&row))
        return false;

    struct layout found = *layout;
    for (struct span line = line_at(layout->text); *line.start; line = line_at(line_after(line))) {
        if (!line_holds_data(line))
            continue;
        row_split(line, layout->separator, &row);
        const bool is_heading = found.width == 0 && row.count < FEWEST_CELLS && !row.is_too_wide &&
                                !cell_is_number(row_cell(&row, 0));
        if (is_heading)
            continue;
        if (!is_array(&row) || found.width == LAYOUT_MAX_ARRAYS)
            return false;
        found.has_labels |=
            !cell_is_number(row.cells[0]) && !cell_stands_in(row.cells[0], &(double){0});
        found.is_numeric[found.width] = true;
        found.arrays[found.width++] = line.start;
    }
    /* Where only some lack a number in front, that is damage. */
    for (size_t i = 0; i < found.width; i++) {
        row_split(line_at(found.arrays[i]), layout->separator, &row);
        found.has_labels &= !cell_is_number(row.cells[0]);
    }
    found.numeric_width = found.width;
    found.first_row = found.arrays[0];
    *layout = found;
    return true;
}
