#include "drivers/file/guess.h"

#include <math.h>

#include "drivers/file/column_copy.h"
#include "drivers/file/series.h"

enum {
    SAMPLED_ROWS = 4096
};

static const double FEWEST_TICKS = 1e6; /* More than any count, or any code of a converter. */

static const struct column *next_spare(const struct roles *roles, const struct column *after)
{
    const struct table *table = roles->table;
    for (const struct column *column = after ? after + 1 : table->columns;
         column < table->columns + table->column_count; column++)
        if (roles_is_spare(roles, column))
            return column;
    return NULL;
}

/* A noise-free ramp has even steps too, but seldom rises from zero or through it. */
static bool runs_like_a_clock(const struct table *table, const struct column *column,
                              bool is_surplus)
{
    if (column->damage || column_unit_SI(column, DIMENSION_VOLTAGE) > 0)
        return false;
    const double first = column->values[0], last = column->values[table->row_count - 1];
    if (!(last > first))
        return false;
    return (last > FEWEST_TICKS && column_is_whole(table, column, INFINITY)) ||
           ((is_surplus || (first <= 0 && last > 0)) &&
            times_are_mostly_even(column->values, table->row_count));
}

bool guess_time(struct roles *roles, size_t wanted_count)
{
    const struct column *spare[2];
    const bool is_surplus = roles_spare(roles, spare) > wanted_count;
    const struct column *column = next_spare(roles, NULL);
    while (column && !runs_like_a_clock(roles->table, column, is_surplus))
        column = next_spare(roles, column);
    if (!column)
        return false;
    roles->column[ROLE_TIME] = column;
    roles_lack(roles, "no column is named as time; by its shape, give --time-column %s",
               roles_choice_of(roles, column).text);
    return true;
}

/* The size of the correlation between values and rows: 1 for a straight line. */
static double straightness(const struct table *table, const struct column *column)
{
    double count = 0, mean_row = 0, mean_value = 0, rows = 0, values = 0, both = 0;
    for (size_t row = 0; column->values && row < table->row_count;
         row += table->row_count / SAMPLED_ROWS + 1) {
        const double value = column->values[row];
        if (!isfinite(value))
            continue;
        const double row_step = (double)row - mean_row, value_step = value - mean_value;
        count++;
        mean_row += row_step / count;
        mean_value += value_step / count;
        rows += row_step * ((double)row - mean_row);
        values += value_step * (value - mean_value);
        both += row_step * (value - mean_value);
    }
    return values > 0 ? fabs(both) / sqrt(rows * values) : 0;
}

static const struct column *straightest_spare(const struct roles *roles)
{
    const struct column *best = next_spare(roles, NULL);
    for (const struct column *column = best; column; column = next_spare(roles, column))
        if (straightness(roles->table, column) > straightness(roles->table, best))
            best = column;
    return best;
}

void guess_detector(struct roles *roles)
{
    roles->column[ROLE_DETECTOR] = next_spare(roles, NULL);
    roles_lack(roles, "choose the --detector-column");
}

void guess_ramp_and_detector(struct roles *roles)
{
    if (roles->column[ROLE_RAMP]) {
        guess_detector(roles);
        return;
    }
    roles->column[ROLE_RAMP] = straightest_spare(roles);
    if (roles->column[ROLE_DETECTOR]) {
        roles_lack(roles, "choose the --ramp-column");
        return;
    }
    roles->column[ROLE_DETECTOR] = next_spare(roles, NULL);
    if (next_spare(roles, NULL))
        roles_lack(roles, "choose the --ramp-column and the --detector-column");
    else
        roles_lack(roles,
                   "choose the --ramp-column and the --detector-column; by their shapes, give "
                   "--ramp-column %s --detector-column %s",
                   roles_choice_of(roles, roles->column[ROLE_RAMP]).text,
                   roles_choice_of(roles, roles->column[ROLE_DETECTOR]).text);
}
