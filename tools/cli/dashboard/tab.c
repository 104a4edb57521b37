#include "tools/cli/dashboard/tab.h"

#include <linux/magic.h>
#include <string.h>
#include <sys/vfs.h>

#include "proto/log/lock.h"
#include "proto/text.h"
#include "tools/cli/dashboard/listing.h"

const char *tab_name(const struct tab *tab)
{
    if (tab->feed)
        return feed_name(tab->feed);
    const char *path = archive_path(tab->archive), *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

char *tab_state(const struct tab *tab, int64_t since_version)
{
    return tab->feed ? feed_state(tab->feed, since_version)
                     : archive_state(tab->archive, since_version);
}

static json_t *as_reply(json_t *found, const struct error *error)
{
    if (!found)
        return json_pack("{sb so}", "ok", false, "message", text_to_json(error->message));
    json_object_set_new(found, "ok", json_true());
    return found;
}

static const char *revision_word(int64_t revision)
{
    return revision == REVISION_LATEST ? "latest" : NULL;
}

json_t *tab_runs(const struct tab *tab, int64_t before, int64_t revision, struct error *error)
{
    if (tab->feed)
        return feed_ask(tab->feed,
                        json_pack("{ss si so* ss*}", "command", "runs", "limit", LISTING_RUNS,
                                  "before", before > 0 ? json_integer(before) : NULL, "revision",
                                  revision_word(revision)),
                        error);
    /* In a page 0 stands for no limit. */
    const struct log_page page = {.last_run = before == 1  ? -1
                                              : before > 1 ? before - 1
                                                           : 0,
                                  .limit = LISTING_RUNS,
                                  .newest_first = true};
    return as_reply(json_pack("{so}", "runs", archive_list(tab->archive, &page, revision, error)),
                    error);
}

json_t *tab_run(const struct tab *tab, int64_t run, int64_t revision, struct error *error)
{
    if (tab->feed)
        return feed_ask(tab->feed,
                        json_pack("{ss sI ss*}", "command", "run", "run", (json_int_t)run,
                                  "revision", revision_word(revision)),
                        error);
    if (run < 1)
        error_set(error, "runs are numbered from 1");
    return as_reply(run < 1 ? NULL : archive_details(tab->archive, run, revision, error), error);
}

/* SQLite's readers share memory with the writer, which two machines cannot do. */
static bool is_on_this_machine(const char *path)
{
    struct statfs system;
    if (statfs(path, &system) != 0)
        return false;
    const uint32_t type = (uint32_t)system.f_type;
    return type != NFS_SUPER_MAGIC && type != CIFS_SUPER_MAGIC && type != SMB2_SUPER_MAGIC;
}

/* A file of the same name may be another daemon's log, or a copy. It is this daemon's if it has a
 * writer, and has the daemon's latest run as begun at the very same instant. */
static struct log_reader *open_log_of_daemon(struct feed *feed, struct error *error)
{
    json_auto_t *marks = feed_log_marks(feed);
    const char *path = json_string_value(json_object_get(marks, "path"));
    if (!path || !is_on_this_machine(path) || !log_lock_is_held(path)) {
        error_set(error, "the daemon's log is not to be found on the dashboard's machine");
        return NULL;
    }
    struct log_reader *reader = log_reader_open_with_rescues(path, error);
    if (!reader)
        return NULL;
    json_auto_t *result = log_reader_result(
        reader, json_integer_value(json_object_get(marks, "run")), REVISION_FIRST, error);
    if (json_equal(json_object_get(result, "started_s"), json_object_get(marks, "started_s")))
        return reader;
    log_reader_close(reader);
    error_set(error, "%s on the dashboard's machine lacks the daemon's latest run", path);
    return NULL;
}

struct log_reader *tab_open_log(const struct tab *tab, struct error *error)
{
    return tab->feed ? open_log_of_daemon(tab->feed, error)
                     : log_reader_open(archive_path(tab->archive), error);
}
