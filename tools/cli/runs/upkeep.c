/* tpar check and tpar prune: the upkeep of a run log. */
#include "proto/log/editor.h"
#include "tools/cli/fit/progress.h"
#include "tools/cli/runs/selection.h"

struct checking {
    struct progress progress;
    size_t sound_count;
};

static bool check_run(void *context, const struct selection *selection, json_t *entry,
                      struct error *error)
{
    struct checking *checking = context;
    struct log_raw raw = {0};
    bool is_sound = json_integer_value(json_object_get(entry, "raw_bytes")) == 0 ||
                    log_reader_raw(selection->reader, entry_run(entry), &raw, error);
    while (is_sound && log_raw_remains(&raw)) {
        is_sound = log_raw_next(&raw, error);
        progress_report_run(&checking->progress, raw.run, (double)raw.next_chunk / raw.chunk_count);
    }
    log_raw_free(&raw);
    checking->sound_count += is_sound;
    return is_sound;
}

static enum exit_code check(const struct arguments *arguments)
{
    struct error error;
    struct selection selection;
    struct checking checking = {progress_begin(arguments)};
    enum exit_code code = selection_open(&selection, arguments, "all");
    if (code == EXIT_DONE) {
        code = selection_visit(&selection, check_run, &checking);
        if (arguments->operand_count == 0 && !log_reader_check_file(selection.reader, &error))
            code = arguments_fail(arguments, EXIT_FAILED, &error);
        printf("Runs that are sound: %zu\n", checking.sound_count);
    }
    selection_close(&selection);
    return code;
}

const struct command check_command = {
    .name = "tpar check",
    .operands = SELECTION_OPERANDS,
    .summary = "Verify a run log, and the checksums of its raw data.",
    .details = SELECTION_HELP "\nWith none, all are checked, and the file as a whole too.",
    .example = "tpar check --db runs.db",
    .flags = (const struct flag[]){SELECTION_FLAGS, {NULL}},
    .run = check,
};

static bool prune_run(void *context, const struct selection *selection, json_t *entry,
                      struct error *error)
{
    (void)selection;
    if (!log_editor_prune(context, entry_run(entry), error))
        return false;
    printf("run %lld: %.1f MB of raw data deleted\n", (long long)entry_run(entry),
           1e-6 * json_number_value(json_object_get(entry, "raw_bytes")));
    return true;
}

static enum exit_code prune(const struct arguments *arguments)
{
    struct error error;
    struct selection selection;
    enum exit_code code = selection_open(&selection, arguments, NULL);
    selection.wants_ended_runs = true;
    if (code == EXIT_DONE) {
        struct log_editor *editor =
            log_editor_open(settings_text(arguments->settings, "log.db"), LOG_MUST_EXIST, &error);
        if (editor)
            code = selection_visit(&selection, prune_run, editor);
        if (!editor || !log_editor_shrink(editor, &error))
            code = arguments_fail(arguments, EXIT_FAILED, &error);
        log_editor_close(editor);
    }
    selection_close(&selection);
    return code;
}

const struct command prune_command = {
    .name = "tpar prune",
    .operands = "RUN...",
    .summary = "Delete the raw data of stored runs for good; their results stay.",
    .details = SELECTION_HELP,
    .example = "tpar prune --db runs.db 1-500",
    .flags = (const struct flag[]){SELECTION_FLAGS, {NULL}},
    .run = prune,
};
