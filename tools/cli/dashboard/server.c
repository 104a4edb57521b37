#include "tools/cli/dashboard/server.h"

#include <arpa/inet.h>
#include <errno.h>
#include <microhttpd.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/analysis/report.h"
#include "proto/text.h"
#include "proto/warnings.h"

enum {
    MOST_CONNECTIONS = 256,
    IDLE_s = 20,
};

static enum MHD_Result respond(struct MHD_Connection *connection, unsigned code, const char *type,
                               const char *text)
{
    struct MHD_Response *response =
        MHD_create_response_from_buffer(strlen(text), (void *)text, MHD_RESPMEM_MUST_COPY);
    if (!response)
        return MHD_NO;
    MHD_add_response_header(response, "Content-Type", type);
    MHD_add_response_header(response, "Allow", "GET, HEAD");
    MHD_add_response_header(response, "Cache-Control", "no-store");
    MHD_add_response_header(response, "X-Content-Type-Options", "nosniff");
    /* Dygraph adds a style sheet of its own. */
    MHD_add_response_header(response, "Content-Security-Policy",
                            "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src data:; "
                            "base-uri 'none'; form-action 'none'");
    const enum MHD_Result result = MHD_queue_response(connection, code, response);
    MHD_destroy_response(response);
    return result;
}

static enum MHD_Result refuse(struct MHD_Connection *connection, unsigned code, const char *message)
{
    return respond(connection, code, "text/plain; charset=utf-8", message);
}

/* Frees `text`. */
static enum MHD_Result respond_json(struct MHD_Connection *connection, char *text)
{
    const enum MHD_Result result = respond(connection, MHD_HTTP_OK, "application/json", text);
    free(text);
    return result;
}

static bool is_listed(const char *name, const char *list)
{
    for (size_t length; *list; list += length + (list[length] == ',')) {
        length = strcspn(list, ",");
        if (length == strlen(name) && strncasecmp(list, name, length) == 0)
            return true;
    }
    return false;
}

static bool is_loopback(struct in_addr address)
{
    return ntohl(address.s_addr) >> 24 == 127;
}

/* Another site can make a name of its own resolve to this machine, but not a number. */
static bool is_our_host(const struct server *server, const char *header)
{
    char host[256];
    if (!header || snprintf(host, sizeof host, "%s", header) >= (int)sizeof host)
        return false;
    char *colon = strrchr(host, ':');
    if (colon && !colon[1 + strspn(colon + 1, "0123456789")])
        *colon = '\0';
    struct in_addr number;
    if (inet_pton(AF_INET, host, &number) == 1 && (!server->is_loopback || is_loopback(number)))
        return true;
    return is_listed(host, "localhost,[::1]") || is_listed(host, server->host_names);
}

static int64_t query_number(struct MHD_Connection *connection, const char *key)
{
    const char *text = MHD_lookup_connection_value(connection, MHD_GET_ARGUMENT_KIND, key);
    return text ? strtoll(text, NULL, 10) : 0;
}

static enum MHD_Result serve_setup(const struct server *server, struct MHD_Connection *connection)
{
    json_t *names = json_array();
    for (size_t i = 0; i < server->feed_count; i++)
        json_array_append_new(names, text_to_json(feed_name(server->feeds[i])));
    json_t *setup_warnings = json_array();
    for (size_t i = 0; setup_warning_names[i]; i++)
        json_array_append_new(setup_warnings, json_string(setup_warning_names[i]));
    json_auto_t *setup = json_pack("{so so so}", "daemons", names, "advice", report_all_advice(),
                                   "setup_warnings", setup_warnings);
    return respond_json(connection, json_dumps(setup, JSON_COMPACT));
}

static enum MHD_Result serve_run(struct feed *feed, struct MHD_Connection *connection)
{
    struct error error;
    json_auto_t *reply = feed_ask_for_run(feed, query_number(connection, "run"), &error);
    if (!reply)
        return refuse(connection, MHD_HTTP_BAD_GATEWAY, error.message);
    const char *message = json_string_value(json_object_get(reply, "message"));
    return message ? refuse(connection, MHD_HTTP_NOT_FOUND, message)
                   : respond_json(connection, json_dumps(reply, JSON_COMPACT));
}

static enum MHD_Result route(const struct server *server, struct MHD_Connection *connection,
                             const char *url)
{
    for (const struct page *page = server->pages; page->url; page++)
        if (strcmp(url, page->url) == 0)
            return respond(connection, MHD_HTTP_OK, page->type, page->text);
    if (strcmp(url, "/api/setup") == 0)
        return serve_setup(server, connection);

    const uint64_t index = (uint64_t)query_number(connection, "daemon");
    if (index < server->feed_count && strcmp(url, "/api/state") == 0)
        return respond_json(connection,
                            feed_state(server->feeds[index], query_number(connection, "since")));
    if (index < server->feed_count && strcmp(url, "/api/run") == 0)
        return serve_run(server->feeds[index], connection);
    return refuse(connection, MHD_HTTP_NOT_FOUND, "There is no such page.\n");
}

static enum MHD_Result on_request(void *context, struct MHD_Connection *connection, const char *url,
                                  const char *method, const char *version, const char *upload,
                                  size_t *upload_bytes, void **state)
{
    (void)version, (void)upload;
    if (!is_our_host(context, MHD_lookup_connection_value(connection, MHD_HEADER_KIND, "Host")))
        return refuse(connection, MHD_HTTP_FORBIDDEN,
                      "This host name is not allowed; see tpar dashboard --host.\n");
    if (strcmp(method, "GET") != 0 && strcmp(method, "HEAD") != 0)
        return refuse(connection, MHD_HTTP_METHOD_NOT_ALLOWED, "The dashboard is read-only.\n");
    /* An answer before the request is complete would close the connection. */
    if (!*state || *upload_bytes) {
        *state = context;
        *upload_bytes = 0;
        return MHD_YES;
    }
    return route(context, connection, url);
}

bool server_start(struct server *server, const char *address, int64_t *port, struct error *error)
{
    struct sockaddr_in place = {.sin_family = AF_INET, .sin_port = htons((uint16_t)*port)};
    if (inet_pton(AF_INET, address, &place.sin_addr) != 1)
        return FAIL(error, "\"%s\" is not an IPv4 address such as 127.0.0.1", address);
    server->is_loopback = is_loopback(place.sin_addr);
    server->http =
        MHD_start_daemon(MHD_USE_THREAD_PER_CONNECTION | MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_ITC,
                         (uint16_t)*port, NULL, NULL, on_request, server, MHD_OPTION_SOCK_ADDR,
                         &place, MHD_OPTION_CONNECTION_LIMIT, (unsigned)MOST_CONNECTIONS,
                         MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)IDLE_s, MHD_OPTION_END);
    if (!server->http)
        return FAIL(error, "cannot listen on %s:%lld: %s; choose another --port", address,
                    (long long)*port, strerror(errno));
    *port = MHD_get_daemon_info(server->http, MHD_DAEMON_INFO_BIND_PORT)->port;
    return true;
}

void server_stop(struct server *server)
{
    MHD_stop_daemon(server->http);
}
