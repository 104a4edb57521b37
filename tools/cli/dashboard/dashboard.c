/* tpar dashboard: a page that shows daemons, or a run log. */
#include <stdlib.h>
#include <string.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>
#include <uv.h>

#include "proto/memory.h"
#include "tools/cli/dashboard/server.h"

static enum exit_code serve(const struct arguments *arguments, struct server *server)
{
    struct error error;
    int64_t port = 8560;
    const char *address = arguments_text(arguments, "listen", "127.0.0.1");
    if (!arguments_integer(arguments, "port", 0, UINT16_MAX, &port, &error))
        return arguments_fail(arguments, EXIT_USAGE, &error);
    struct page *pages = pages_load(&error);
    server->pages = pages;
    const bool is_started = pages && server_start(server, address, &port, &error);
    if (is_started) {
        printf("Dashboard at http://%s:%lld/\n", strcmp(address, "0.0.0.0") ? address : "127.0.0.1",
               (long long)port);
        fflush(stdout);
        sd_notify(0, "READY=1");
        for (; !session_should_stop(); uv_sleep(100))
            sd_notify(0, "WATCHDOG=1");
        server_stop(server);
    }
    pages_free(pages);
    return is_started ? EXIT_DONE : arguments_fail(arguments, EXIT_FAILED, &error);
}

static enum exit_code open_tabs(const struct arguments *arguments, const struct session *session,
                                struct server *server)
{
    struct error error;
    const char *log_path = arguments_value(arguments, "db");
    const size_t daemon_count = arguments->operand_count || log_path ? arguments->operand_count : 1;
    server->tabs = memory_new(daemon_count + 1, sizeof *server->tabs);
    for (size_t i = 0; i < daemon_count; i++) {
        struct feed *feed =
            feed_start(arguments->operand_count ? arguments->operands[i] : WIRE_DEFAULT_PUBLISH,
                       session, &error);
        if (!feed)
            return arguments_fail(arguments, EXIT_USAGE, &error);
        server->tabs[server->tab_count++].feed = feed;
    }
    if (log_path) {
        struct archive *archive = archive_open(log_path, &error);
        if (!archive)
            return arguments_fail(arguments, EXIT_FAILED, &error);
        server->tabs[server->tab_count++].archive = archive;
    }
    return EXIT_DONE;
}

static void close_tabs(struct server *server)
{
    session_stop();
    for (struct tab *tab = server->tabs; tab < server->tabs + server->tab_count; tab++)
        if (tab->feed)
            feed_finish(tab->feed);
        else
            archive_close(tab->archive);
    free(server->tabs);
}

static enum exit_code run(const struct arguments *arguments)
{
    struct error error;
    struct session session;
    if (!session_open(&session, arguments, &error))
        return arguments_fail(arguments, EXIT_USAGE, &error);
    session_catch_signals();

    struct server server = {.scans = scans_start(),
                            .host_names = arguments_text(arguments, "host", "")};
    enum exit_code code = open_tabs(arguments, &session, &server);
    if (code == EXIT_DONE)
        code = serve(arguments, &server);
    if (!scans_stop(server.scans))
        _exit((int)code);
    close_tabs(&server);
    session_close(&session);
    return code;
}

const struct command dashboard_command = {
    .name = "tpar dashboard",
    .operands = "[DAEMON...]",
    .summary = "Serve a read-only page with the live temperature, or with a log's runs.",
    .details = "A DAEMON is [NAME=]PUBLISH[,CONTROL]. The default is " WIRE_DEFAULT_PUBLISH
               ", and\nCONTROL is on the port after PUBLISH's unless given. With --db alone, no "
               "daemon is shown.",
    .example = "tpar dashboard positrons=tcp://127.0.0.1:5560 antiprotons=tcp://127.0.0.1:5570",
    .flags =
        (const struct flag[]){
            {"db", "FILE", "a run log to browse, with or without a daemon"},
            {"port", "N", "to serve on (8560); 0 for any"},
            {"listen", "ADDRESS", "to serve on (127.0.0.1); 0.0.0.0 shows it to the network"},
            {"host", "NAME,...", "names that browsers may use for this machine"},
            {NULL},
        },
    .shared_flags = {session_flags},
    .run = run,
};
