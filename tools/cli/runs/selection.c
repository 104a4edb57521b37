#include "tools/cli/runs/selection.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <time.h>

#include "proto/log/files.h"
#include "proto/memory.h"
#include "proto/text.h"

enum {
    PAGE_RUNS = 500 /* Short reads keep a live log's WAL small. */
};

static bool parse_runs(const char *text, struct log_page *page, struct error *error)
{
    if (strcasecmp(text, "all") == 0)
        return true;
    if (strcasecmp(text, "last") == 0) {
        page->newest_first = true;
        return true;
    }
    char *end;
    page->first_run = page->last_run = strtoll(text, &end, 10);
    const bool is_open = strcmp(end, "-") == 0;
    if (is_open)
        page->last_run = 0;
    else if (*end == '-' && isdigit((unsigned char)end[1]))
        page->last_run = strtoll(end + 1, &end, 10);
    return (page->first_run > 0 && (is_open || (!*end && page->last_run >= page->first_run))) ||
           FAIL(error, "\"%s\" names no run. " SELECTION_HELP, text);
}

static bool parse(struct selection *selection, const char *fallback, struct error *error)
{
    const struct arguments *arguments = selection->arguments;
    const char *shot_id = arguments_value(arguments, "shot-id");
    if (arguments->operand_count == 0 && !fallback && !shot_id)
        return FAIL(error, "name the runs. " SELECTION_HELP);
    selection->page_count = arguments->operand_count ? arguments->operand_count : 1;
    selection->pages = memory_new(selection->page_count, sizeof *selection->pages);
    for (size_t i = 0; i < selection->page_count; i++) {
        const char *text = arguments->operand_count ? arguments->operands[i] : fallback;
        selection->pages[i].shot_id = shot_id;
        if (text && !parse_runs(text, &selection->pages[i], error))
            return false;
    }
    if (strcasecmp(arguments_text(arguments, "revision", ""), "latest") == 0)
        selection->revision = REVISION_LATEST;
    return selection->revision == REVISION_LATEST ||
           arguments_integer(arguments, "revision", 0, INT32_MAX, &selection->revision, error);
}

static void mention_rescues(const struct arguments *arguments)
{
    json_auto_t *paths = log_files_unmerged(settings_text(arguments->settings, "log.db"));
    for (size_t i = 0; i < json_array_size(paths); i++) {
        struct error notice;
        error_set(&notice, "%s has runs that the log lacks; see tpar merge --help",
                  json_string_value(json_array_get(paths, i)));
        text_report(arguments->command->name, notice.message);
    }
}

enum exit_code selection_open(struct selection *selection, const struct arguments *arguments,
                              const char *fallback)
{
    struct error error;
    *selection = (struct selection){arguments, .revision = REVISION_FIRST};
    if (!parse(selection, fallback, &error))
        return arguments_fail(arguments, EXIT_USAGE, &error);
    mention_rescues(arguments);
    selection->reader = log_reader_open(settings_text(arguments->settings, "log.db"), &error);
    return selection->reader ? EXIT_DONE : arguments_fail(arguments, EXIT_FAILED, &error);
}

void selection_close(struct selection *selection)
{
    log_reader_close(selection->reader);
    free(selection->pages);
}

static enum exit_code report_none(const struct arguments *arguments, const struct log_page *page)
{
    struct error error;
    const char *path = settings_text(arguments->settings, "log.db");
    if (page->shot_id)
        error_set(&error, "%s has no such run with the shot id \"%s\"", path, page->shot_id);
    else if (page->first_run)
        error_set(&error, "%s has no run %lld", path, (long long)page->first_run);
    else
        error_set(&error, "%s has no runs", path);
    const bool asks_for_all = !page->shot_id && !page->first_run && !page->newest_first;
    return arguments_fail(arguments, asks_for_all ? EXIT_DONE : EXIT_FAILED, &error);
}

/* A daemon may add runs faster than they are visited. */
static bool end_at_newest(const struct selection *selection, struct log_page *page,
                          struct error *error)
{
    if (page->last_run > 0 || page->newest_first)
        return true;
    const struct log_page last = {.limit = 1, .newest_first = true};
    json_auto_t *newest = log_reader_list(selection->reader, &last, REVISION_FIRST, error);
    page->last_run = entry_run(json_array_get(newest, 0));
    return newest;
}

static bool is_open(const json_t *entry)
{
    const char *state = json_string_value(json_object_get(entry, "state"));
    return state && strcmp(state, "open") == 0;
}

/* A range should not fail for the chance of a shot being under way. */
static enum exit_code pass_over(const struct selection *selection, const json_t *entry,
                                bool is_named)
{
    struct error notice;
    error_set(&notice, "run %lld is still being recorded, and is left out",
              (long long)entry_run(entry));
    return arguments_fail(selection->arguments, is_named ? EXIT_FAILED : EXIT_DONE, &notice);
}

static enum exit_code visit_page(const struct selection *selection, struct log_page page,
                                 run_visitor *visit, void *context)
{
    enum exit_code code = EXIT_DONE;
    struct error error;
    const bool names_one_run =
        page.newest_first || (page.first_run > 0 && page.first_run == page.last_run);
    if (!end_at_newest(selection, &page, &error))
        return arguments_fail(selection->arguments, EXIT_FAILED, &error);
    page.limit = page.newest_first ? 1 : PAGE_RUNS;
    for (bool is_first = true;; is_first = false) {
        json_auto_t *entries =
            log_reader_list(selection->reader, &page, selection->revision, &error);
        if (!entries)
            return arguments_fail(selection->arguments, EXIT_FAILED, &error);
        if (is_first && json_array_size(entries) == 0)
            return report_none(selection->arguments, &page);
        size_t index;
        json_t *entry;
        json_array_foreach (entries, index, entry) {
            page.first_run = entry_run(entry) + 1;
            if (selection->wants_ended_runs && is_open(entry)) {
                if (pass_over(selection, entry, names_one_run) != EXIT_DONE)
                    code = EXIT_FAILED;
            } else if (!visit(context, selection, entry, &error)) {
                code = arguments_fail(selection->arguments, EXIT_FAILED, &error);
            }
        }
        if (json_array_size(entries) < PAGE_RUNS)
            return code;
    }
}

enum exit_code selection_visit(const struct selection *selection, run_visitor *visit, void *context)
{
    bool is_done = true;
    for (size_t i = 0; i < selection->page_count; i++)
        is_done &= visit_page(selection, selection->pages[i], visit, context) == EXIT_DONE;
    return is_done ? EXIT_DONE : EXIT_FAILED;
}

enum exit_code selection_run(const struct arguments *arguments, const char *fallback,
                             run_visitor *visit, void *context)
{
    struct selection selection;
    enum exit_code code = selection_open(&selection, arguments, fallback);
    if (code == EXIT_DONE)
        code = selection_visit(&selection, visit, context);
    selection_close(&selection);
    return code;
}

int64_t entry_run(const json_t *entry)
{
    return json_integer_value(json_object_get(entry, "run"));
}

void entry_copy_file(const json_t *entry, json_t *other)
{
    for (const char *const *key = WORDS("file", "sweep", "sweeps"); *key; key++)
        if (json_object_get(entry, *key))
            json_object_set(other, *key, json_object_get(entry, *key));
}

bool entry_check_file(const json_t *entry, struct error *error)
{
    const char *status = json_string_value(json_object_get(entry, "status"));
    const char *message = json_string_value(json_object_get(entry, "message"));
    return !status || strcmp(status, "bad_file") != 0 ||
           FAIL(error, "run %lld has no raw data, since its file could not be read: %s",
                (long long)entry_run(entry), message ? message : "the cause is not recorded");
}

void entry_started_text(const json_t *entry, char text[static 32])
{
    const double started_s = json_number_value(json_object_get(entry, "started_s"));
    const time_t seconds = started_s > 0 && started_s < 1e11 ? (time_t)started_s : 0;
    struct tm local;
    if (!seconds || !localtime_r(&seconds, &local) || !strftime(text, 32, "%F %T", &local))
        snprintf(text, 32, "---------- --:--:--");
}
