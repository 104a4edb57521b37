/* Whether a daemon could run with some settings. */
#include <sys/stat.h>

#include "daemon/analysis/analysis.h"
#include "daemon/analysis/joint_runs.h"
#include "daemon/analysis/run_finder.h"
#include "daemon/config.h"
#include "daemon/daemon.h"
#include "daemon/sockets.h"

static bool is_same_file(const char *first_path, const char *second_path)
{
    struct stat first, second;
    return stat(first_path, &first) == 0 && stat(second_path, &second) == 0 &&
           first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

bool daemon_check_settings(const struct settings *settings, const struct driver *driver,
                           struct error *error)
{
    /* The default would publish simulated temperatures to someone who expects real ones. */
    if (settings_text(settings, "file.folder") && !settings_is_chosen(settings, "daemon.driver"))
        return FAIL(error, "file.folder is set, but no driver is; add --driver file");
    json_auto_t *suggested = driver->check(settings, error);
    if (!suggested || !sockets_check_settings(settings, error) ||
        !joint_runs_check_settings(settings, error))
        return false;
    if (json_is_null(suggested)) {
        const char *replayed = settings_text(settings, "replay.db");
        return !is_same_file(replayed, settings_text(settings, "log.db")) ||
               FAIL(error, "%s cannot be replayed into itself; name another log with --db",
                    replayed);
    }
    struct settings *all = config_with_suggestions(settings, suggested, error);
    const bool is_possible =
        all && analysis_check_settings(all, error) && run_finder_check_settings(all, error);
    settings_free(all);
    return is_possible;
}
