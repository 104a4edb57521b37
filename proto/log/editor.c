#include "proto/log/editor.h"

#include <stdlib.h>

#include "proto/memory.h"

struct log_editor {
    struct log_store *store;
};

struct log_editor *log_editor_open(const char *path, enum log_absence absence, struct error *error)
{
    struct log_store *store = log_store_open(path, absence, error);
    if (!store)
        return NULL;
    struct log_editor *editor = memory_new(1, sizeof *editor);
    editor->store = store;
    return editor;
}

void log_editor_close(struct log_editor *editor)
{
    if (editor)
        log_store_close(editor->store);
    free(editor);
}

static bool conclude(struct log_store *store, bool is_written, struct error *error)
{
    if (is_written && log_store_commit(store, error))
        return true;
    log_store_rollback(store);
    return false;
}

bool log_editor_add_run(struct log_editor *editor, const struct run_header *header,
                        const struct block *block, const json_t *result, const json_t *curve,
                        int64_t *run, struct error *error)
{
    struct log_store *store = editor->store;
    struct run_header numbered = *header;
    *run = numbered.number = log_store_next_run(store);
    return conclude(store,
                    log_store_begin(store, error) && log_store_add_run(store, &numbered, error) &&
                        log_store_add_block(store, &numbered, block, error) &&
                        log_store_end_run(store, *run, header->started_s, result, curve, error),
                    error);
}

bool log_editor_add_revision(struct log_editor *editor, int64_t run, const json_t *settings,
                             const json_t *result, const json_t *curve, int64_t *revision,
                             struct error *error)
{
    struct log_store *store = editor->store;
    return conclude(
        store,
        log_store_begin(store, error) &&
            log_store_add_revision(store, run, settings, result, curve, revision, error),
        error);
}

bool log_editor_prune(struct log_editor *editor, int64_t run, struct error *error)
{
    struct log_store *store = editor->store;
    return conclude(store, log_store_begin(store, error) && log_store_prune(store, run, error),
                    error);
}

bool log_editor_shrink(struct log_editor *editor, struct error *error)
{
    return log_store_shrink(editor->store, error);
}
