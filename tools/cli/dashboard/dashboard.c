/* tpar dashboard: a page that shows one or more daemons. */
#include <stdlib.h>
#include <string.h>
#include <systemd/sd-daemon.h>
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

static enum exit_code run(const struct arguments *arguments)
{
    struct error error;
    struct session session;
    if (!session_open(&session, arguments, &error))
        return arguments_fail(arguments, EXIT_USAGE, &error);
    session_catch_signals();

    const size_t count = arguments->operand_count ? arguments->operand_count : 1;
    struct server server = {.feeds = memory_new(count, sizeof(struct feed *)),
                            .host_names = arguments_text(arguments, "host", "")};
    for (; server.feed_count < count; server.feed_count++) {
        const size_t i = server.feed_count;
        server.feeds[i] =
            feed_start(arguments->operand_count ? arguments->operands[i] : WIRE_DEFAULT_PUBLISH,
                       &session, &error);
        if (!server.feeds[i])
            break;
    }
    const enum exit_code code = server.feed_count == count
                                    ? serve(arguments, &server)
                                    : arguments_fail(arguments, EXIT_USAGE, &error);
    session_stop();
    for (size_t i = 0; i < server.feed_count; i++)
        feed_finish(server.feeds[i]);
    free(server.feeds);
    session_close(&session);
    return code;
}

const struct command dashboard_command = {
    .name = "tpar dashboard",
    .operands = "[DAEMON...]",
    .summary = "Serve a read-only page with the live temperature.",
    .details = "A DAEMON is [NAME=]PUBLISH[,CONTROL]. The default is " WIRE_DEFAULT_PUBLISH
               ", and\nCONTROL is on the port after PUBLISH's unless given.",
    .example = "tpar dashboard positrons=tcp://127.0.0.1:5560 antiprotons=tcp://127.0.0.1:5570",
    .flags =
        (const struct flag[]){
            {"port", "N", "to serve on (8560); 0 for any"},
            {"listen", "ADDRESS", "to serve on (127.0.0.1); 0.0.0.0 shows it to the network"},
            {"host", "NAME,...", "names that browsers may use for this machine"},
            {NULL},
        },
    .shared_flags = {session_flags},
    .run = run,
};
