#include "drivers/file/gaps.h"

#include <math.h>

#include "drivers/file/arrays.h"
#include "drivers/file/notes.h"

static bool is_gap(enum role role, double value)
{
    return role == ROLE_DETECTOR ? isnan(value) : !isfinite(value);
}

static bool has_gaps(const struct column *column)
{
    return column && column->values && column->damage;
}

/* Narrows the rows [*first, *end) to those in which the column has begun and not ended. */
static void narrow(const struct roles *roles, enum role role, size_t *first, size_t *end)
{
    const double *values = roles->column[role]->values;
    size_t own_first = 0, own_end = roles->table->row_count;
    while (own_first < own_end && is_gap(role, values[own_first]))
        own_first++;
    while (own_end > own_first && is_gap(role, values[own_end - 1]))
        own_end--;
    *first = own_first > *first ? own_first : *first;
    *end = own_end < *end ? own_end : *end;
}

static bool check_unbroken(const struct table *view, const struct column *column, enum role role,
                           struct error *error)
{
    size_t row = 0;
    while (row < view->row_count && !is_gap(role, column->values[row]))
        row++;
    if (row == view->row_count)
        return true;
    error_set(error, "the cell is %s, between rows that have numbers",
              isnan(column->values[row]) ? "empty or NaN" : "over range");
    table_blame_cell(view, column, view->lines[row], error);
    return false;
}

bool gaps_trim(struct roles *roles, struct table *view, json_t *notes, struct error *error)
{
    const struct table *table = roles->table;
    *view = *table;
    view->columns = array_copy(table->columns, table->column_count, sizeof(struct column));
    size_t first = 0, end = table->row_count;
    for (enum role role = ROLE_TIME; role <= ROLE_DETECTOR; role++)
        if (has_gaps(roles->column[role]))
            narrow(roles, role, &first, &end);
    if (first >= end)
        return roles_fail(roles, "no row has a number in each of the columns that are used", error);

    view->lines += first;
    view->row_count = end - first;
    for (size_t i = 0; i < view->column_count; i++)
        if (view->columns[i].values)
            view->columns[i].values += first;
    roles->table = view;
    for (enum role role = 0; role < ROLE_COUNT; role++) {
        if (!roles->column[role])
            continue;
        struct column *column = &view->columns[roles->column[role] - table->columns];
        roles->column[role] = column;
        if (role > ROLE_DETECTOR || !has_gaps(column))
            continue;
        if (!check_unbroken(view, column, role, error))
            return false;
        column->damage = NULL;
    }
    if (view->row_count < table->row_count)
        notes_add(
            notes,
            "the first %zu and the last %zu rows of %s were left out, as a column is empty or "
            "over range there",
            first, table->row_count - end, table->path);
    return true;
}
