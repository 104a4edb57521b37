#include "proto/log/editor.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "proto/clock.h"
#include "proto/log/edit_socket.h"
#include "proto/log/edit_step.h"
#include "proto/memory.h"

enum {
    MOST_UNANSWERED = 10,
    PAUSE_US = 20 * 1000,
    STEP_BYTES = 64 << 20, /* Of pruning and shrinking, between which a daemon can start. */
};

/* A daemon takes no edits while it checks its log at the start, or closes it at the end. */
static const double DAEMON_PATIENCE_s = 30;

struct log_editor {
    char *path, *full_path;
    enum log_absence absence;
    struct stat first;       /* The log as it was found. */
    struct log_store *store; /* Paused between steps. NULL until it is needed. */
};

static bool take_log(struct log_editor *editor, struct error *error)
{
    if (editor->store)
        return log_store_resume(editor->store, error);
    editor->store = log_store_open_as(editor->path, editor->absence, LOG_EDITOR, error);
    return editor->store;
}

/* A new run takes one step, so that a command which is killed leaves no part of it. */
static bool step_alone(struct log_store *store, struct edit *edit, struct error *error)
{
    if (edit->kind != EDIT_ADD_RUN)
        return edit_step(edit, store, STEP_BYTES, error);
    if (!edit_step(edit, store, INT64_MAX, error))
        return false;
    if (edit_lacks_number(edit))
        edit->run = log_store_next_run(store);
    return edit_step(edit, store, INT64_MAX, error);
}

/* EDIT_NO_DAEMON if one has the log but cannot be reached. */
static enum edit_delivery make_alone(struct log_editor *editor, struct edit *edit,
                                     struct error *error)
{
    while (!edit->is_done) {
        if (log_lock_holder(editor->full_path) == LOG_DAEMON)
            return EDIT_NO_DAEMON;
        struct error cause;
        if (!take_log(editor, &cause)) {
            const enum log_role holder = log_lock_holder(editor->full_path);
            if (holder == LOG_DAEMON)
                return EDIT_NO_DAEMON;
            *error = cause;
            if (holder == LOG_SOLE_WRITER)
                error_set(error,
                          "%s is in use by a writer that makes no changes for others: tpar merge, "
                          "a tpard or tpar of an earlier release, or a tpard that is rescuing runs "
                          "into it. Stop that, or restart it if it is an earlier tpard",
                          editor->path);
            return EDIT_REFUSED;
        }
        const bool has_stepped = step_alone(editor->store, edit, error);
        log_store_pause(editor->store);
        if (!has_stepped)
            return EDIT_REFUSED;
    }
    return EDIT_MADE;
}

/* Run numbers that the command has read would mean other shots in another file. */
static bool check_same_log(const struct log_editor *editor, struct error *error)
{
    struct stat now;
    return !editor->first.st_ino ||
           (stat(editor->full_path, &now) == 0 && now.st_dev == editor->first.st_dev &&
            now.st_ino == editor->first.st_ino) ||
           FAIL(error, "%s has been moved, deleted or replaced", editor->path);
}

static enum edit_delivery try_once(struct log_editor *editor, struct edit *edit,
                                   struct error *error)
{
    if (!check_same_log(editor, error))
        return EDIT_REFUSED;
    const enum edit_delivery delivery = edit_socket_send(editor->full_path, edit, error);
    return delivery == EDIT_NO_DAEMON ? make_alone(editor, edit, error) : delivery;
}

static bool make(struct log_editor *editor, struct edit *edit, struct error *error)
{
    double deadline_s = clock_steady_s() + DAEMON_PATIENCE_s;
    enum edit_delivery delivery;
    for (int unanswered = 0; (delivery = try_once(editor, edit, error)) != EDIT_MADE;) {
        if (delivery == EDIT_UNANSWERED && ++unanswered < MOST_UNANSWERED) {
            edit->is_repeated = true;
            deadline_s = clock_steady_s() + DAEMON_PATIENCE_s;
        } else if (delivery != EDIT_NO_DAEMON || clock_steady_s() > deadline_s) {
            break;
        }
        usleep(PAUSE_US);
    }
    if (delivery == EDIT_UNANSWERED)
        error_set(error, "%s: tpard never answers", editor->path);
    if (delivery == EDIT_NO_DAEMON)
        error_prefix(error, "a tpard has %s, and cannot be reached", editor->path);
    if (delivery != EDIT_MADE && edit->is_repeated)
        error_prefix(error, "tpard went away in the middle of this change, so see with tpar runs "
                            "whether it was made");
    return delivery == EDIT_MADE;
}

static bool make_plain(struct log_editor *editor, enum edit_kind kind, int64_t run,
                       struct error *error)
{
    struct edit edit;
    const bool is_made = edit_make_plain(&edit, kind, run, error) && make(editor, &edit, error);
    edit_free(&edit);
    return is_made;
}

struct log_editor *log_editor_open(const char *path, enum log_absence absence, struct error *error)
{
    struct log_editor *editor = memory_new(1, sizeof *editor);
    *editor = (struct log_editor){memory_copy_text(path), sql_full_path(path), absence};
    if (!make_plain(editor, EDIT_NOTHING, 0, error)) {
        log_editor_close(editor);
        return NULL;
    }
    stat(editor->full_path, &editor->first);
    return editor;
}

void log_editor_close(struct log_editor *editor)
{
    if (!editor)
        return;
    log_store_close(editor->store);
    free(editor->path);
    free(editor->full_path);
    free(editor);
}

bool log_editor_add_run(struct log_editor *editor, const struct run_header *header,
                        const struct block *block, const json_t *result, const json_t *curve,
                        int64_t *run, struct error *error)
{
    struct edit edit;
    const bool is_made =
        edit_make_run(&edit, header, block, result, curve, error) && make(editor, &edit, error);
    *run = edit.run;
    edit_free(&edit);
    return is_made;
}

bool log_editor_add_revision(struct log_editor *editor, int64_t run, const json_t *settings,
                             const json_t *result, const json_t *curve, int64_t *revision,
                             struct error *error)
{
    struct edit edit;
    const bool is_made = edit_make_revision(&edit, run, settings, result, curve, error) &&
                         make(editor, &edit, error);
    *revision = edit.revision;
    edit_free(&edit);
    return is_made;
}

bool log_editor_prune(struct log_editor *editor, int64_t run, struct error *error)
{
    return make_plain(editor, EDIT_PRUNE, run, error);
}

bool log_editor_shrink(struct log_editor *editor, struct error *error)
{
    return make_plain(editor, EDIT_SHRINK, 0, error);
}
