#include "drivers/file/table_reader.h"

#include <stdlib.h>

#include "drivers/file/filling.h"
#include "drivers/file/formats.h"
#include "drivers/file/header.h"
#include "drivers/file/instruments.h"
#include "drivers/file/layout_finder.h"
#include "drivers/file/pieces.h"
#include "proto/memory.h"
#include "proto/text.h"

/* Fails, with no message, where the layout from the file's two ends does not serve. */
static bool add_pieces(struct filling *filling, const struct layout *layout, struct pieces *pieces,
                       struct error *error)
{
    size_t line = line_number(layout->text, layout->first_row), skipped = line - 1;
    bool is_read = !layout->arrays[0];
    while (is_read && !pieces_have_ended(pieces)) {
        char *piece = pieces_next(pieces);
        const char *rows = piece;
        for (; rows && *rows && skipped > 0; skipped--)
            rows = line_after(line_at(rows));
        is_read =
            rows && *rows && filling_add_rows(filling, rows, &line, pieces_left(pieces), error);
        free(piece);
    }
    return is_read;
}

static bool add_text(struct filling *filling, const struct layout *layout, struct error *error)
{
    size_t line = line_number(layout->text, layout->first_row);
    return layout->arrays[0] ? filling_add_arrays(filling, error)
                             : filling_add_rows(filling, layout->first_row, &line, 0, error);
}

/* With `pieces`, the text is only their two ends. */
static struct table *parse(const char *text, struct pieces *pieces, const char *path,
                           struct table_hints hints, struct error *error)
{
    struct layout layout;
    if (!layout_find(text, path, hints, &layout, error))
        return NULL;

    struct table *table = memory_new(1, sizeof *table);
    table->path = memory_copy_text(path);
    table->separator = layout.separator;
    table->is_transposed = layout.arrays[0];
    bool is_read = header_read(&layout, table, error);
    if (is_read) {
        struct filling *filling = filling_new(table, &layout);
        is_read = pieces ? add_pieces(filling, &layout, pieces, error)
                         : add_text(filling, &layout, error);
        is_read = is_read &&
                  (table->row_count > 0 || FAIL(error, "%s: there are no rows of numbers", path));
        if (is_read)
            filling_finish(filling, hints.decimal);
        filling_free(filling);
    }
    if (is_read && (table->is_transposed || instruments_apply(&layout, table, error)))
        return table;
    table_free(table);
    return NULL;
}

struct table *table_parse(const char *text, const char *path, struct table_hints hints,
                          struct error *error)
{
    return parse(text, NULL, path, hints, error);
}

static struct table *read_in_pieces(const char *path, struct table_hints hints)
{
    struct pieces *pieces = pieces_open(path, TABLE_MAX_BYTES);
    if (!pieces)
        return NULL;
    struct error unreported;
    char *ends = pieces_both_ends(pieces);
    struct table *table = ends ? parse(ends, pieces, path, hints, &unreported) : NULL;
    free(ends);
    pieces_close(pieces);
    return table;
}

/* Pieces save time and memory. What they cannot read is read whole, which also gives the message.
 */
struct table *table_read(const char *path, struct table_hints hints, struct error *error)
{
    struct table *table = read_in_pieces(path, hints);
    if (table)
        return table;
    char *text = text_read_file(path, TABLE_MAX_BYTES, error);
    table = text ? table_parse(text, path, hints, error) : NULL;
    free(text);
    if (!table)
        formats_explain(path, error);
    return table;
}
