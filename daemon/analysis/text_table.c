#include "daemon/analysis/text_table.h"

#include <ctype.h>
#include <gsl/gsl_sort_double.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "proto/memory.h"

bool text_table_parse(const char *text, struct text_table *table, struct error *error)
{
    const size_t most_rows = strlen(text) / 3 + 1;
    *table = (struct text_table){0, memory_new(most_rows, sizeof(double)),
                                 memory_new(most_rows, sizeof(double))};
    while (*text) {
        char *middle, *end;
        const size_t row = table->count++;
        table->x[row] = strtod(text, &middle);
        table->y[row] = strtod(middle, &end);
        const bool has_two = middle > text && end > middle;
        while (isspace((unsigned char)*end))
            end++;
        if (!has_two || !isfinite(table->x[row] + table->y[row]) || (*end && *end != ','))
            return FAIL(error, "row %zu is not two plain numbers, as in \"0 10, 0.5 0\"", row + 1);
        text = *end ? end + 1 : end;
    }
    if (table->count < 2)
        return FAIL(error, "the table needs at least two rows");
    gsl_sort2(table->x, 1, table->y, 1, table->count);
    for (size_t row = 1; row < table->count; row++)
        if (table->x[row] == table->x[row - 1])
            return FAIL(error, "two rows are for the same value, %g", table->x[row]);
    return true;
}

void text_table_free(struct text_table *table)
{
    free(table->x);
    free(table->y);
    *table = (struct text_table){0};
}
