/* The stored runs that a command line names, by RUN operands and flags. */
#pragma once

#include "daemon/command_line.h"
#include "proto/log/reader.h"

#define SELECTION_OPERANDS "[RUN...]"
#define SELECTION_HELP "A RUN is a number, a range such as 3-7 or 3-, or the word last or all."

/* Rows for a command's table of flags. */
// clang-format off
#define SELECTION_FLAGS                                                                            \
    {"db", "FILE", "the run log (tpar.db)", "log.db"},                                             \
    {"shot-id", "ID", "only runs with this shot id"}
#define REVISION_FLAG {"revision", "N|latest", "a refit's result, in place of the original"}
// clang-format on

struct selection {
    const struct arguments *arguments;
    struct log_reader *reader;
    int64_t revision;
    struct log_page *pages;
    size_t page_count;

    /* For the caller to set. A run that is still being recorded is then passed over with a notice,
     * or fails if it is named alone. */
    bool wants_ended_runs;
};

/* `fallback` is the RUN to take if none is named, or NULL if one must be. Reports a failure, and
 * returns its exit code. Call selection_close either way. */
enum exit_code selection_open(struct selection *selection, const struct arguments *arguments,
                              const char *fallback);
void selection_close(struct selection *selection);

/* `entry` is as log_reader_list gives it. */
typedef bool run_visitor(void *context, const struct selection *selection, json_t *entry,
                         struct error *error);

/* Visits the runs in order, up to the newest that there is at its start. A failure is reported and
 * the others go on. */
enum exit_code selection_visit(const struct selection *selection, run_visitor *visit,
                               void *context);

/* All three steps. */
enum exit_code selection_run(const struct arguments *arguments, const char *fallback,
                             run_visitor *visit, void *context);

int64_t entry_run(const json_t *entry);

/* Gives `other` the entry's "file", "sweep" and "sweeps", as far as it has them. */
void entry_copy_file(const json_t *entry, json_t *other);

/* Fails, with the cause, if the run is of a file that could not be read, and so has no data. */
bool entry_check_file(const json_t *entry, struct error *error);

/* "2026-12-20 14:03:59" in local time, or dashes if the entry does not say. */
void entry_started_text(const json_t *entry, char text[static 32]);
