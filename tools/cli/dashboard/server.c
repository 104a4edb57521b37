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

static const char *query_text(struct MHD_Connection *connection, const char *key)
{
    const char *text = MHD_lookup_connection_value(connection, MHD_GET_ARGUMENT_KIND, key);
    return text ? text : "";
}

static int64_t query_number(struct MHD_Connection *connection, const char *key)
{
    return strtoll(query_text(connection, key), NULL, 10);
}

static enum MHD_Result serve_setup(const struct server *server, struct MHD_Connection *connection)
{
    json_t *names = json_array(), *kinds = json_array();
    for (const struct tab *tab = server->tabs; tab < server->tabs + server->tab_count; tab++) {
        json_array_append_new(names, text_to_json(tab_name(tab)));
        json_array_append_new(kinds, json_string(tab->feed ? "daemon" : "log"));
    }
    json_t *setup_warnings = json_array();
    for (size_t i = 0; setup_warning_names[i]; i++)
        json_array_append_new(setup_warnings, json_string(setup_warning_names[i]));
    json_auto_t *setup = json_pack("{so so so so}", "daemons", names, "kinds", kinds, "advice",
                                   report_all_advice(), "setup_warnings", setup_warnings);
    return respond_json(connection, json_dumps(setup, JSON_COMPACT));
}

/* Takes over `found`, from tab_run or tab_runs. */
static enum MHD_Result serve_reply(struct MHD_Connection *connection, json_t *found,
                                   const struct error *error)
{
    json_auto_t *reply = found;
    if (!reply)
        return refuse(connection, MHD_HTTP_BAD_GATEWAY, error->message);
    const char *message = json_string_value(json_object_get(reply, "message"));
    return message ? refuse(connection, MHD_HTTP_NOT_FOUND, message)
                   : respond_json(connection, json_dumps(reply, JSON_COMPACT));
}

static enum MHD_Result serve_scan(struct scans *scans, struct scan_job job,
                                  struct MHD_Connection *connection)
{
    const char *parameter = query_text(connection, "parameter");
    if (!*parameter || strlen(parameter) >= sizeof job.parameter)
        return refuse(connection, MHD_HTTP_BAD_REQUEST, "A scan needs a parameter's name.\n");
    snprintf(job.parameter, sizeof job.parameter, "%s", parameter);
    job.first_run = query_number(connection, "first");
    job.last_run = query_number(connection, "last");
    return respond_json(connection, scans_ask(scans, &job, query_number(connection, "since")));
}

static enum MHD_Result refuse_unknown(struct MHD_Connection *connection)
{
    return refuse(connection, MHD_HTTP_NOT_FOUND, "There is no such page.\n");
}

static enum MHD_Result route_in_tab(const struct server *server, const struct tab *tab,
                                    struct MHD_Connection *connection, const char *url)
{
    struct error error;
    const char *word = query_text(connection, "revision");
    const int64_t revision = strcmp(word, "latest") == 0 ? REVISION_LATEST : REVISION_FIRST;
    if (*word && revision == REVISION_FIRST && strcmp(word, "original") != 0)
        return refuse(connection, MHD_HTTP_BAD_REQUEST, "A revision is original or latest.\n");
    if (strcmp(url, "/api/state") == 0)
        return respond_json(connection, tab_state(tab, query_number(connection, "since")));
    if (strcmp(url, "/api/run") == 0)
        return serve_reply(connection,
                           tab_run(tab, query_number(connection, "run"), revision, &error), &error);
    if (strcmp(url, "/api/runs") == 0)
        return serve_reply(connection,
                           tab_runs(tab, query_number(connection, "before"), revision, &error),
                           &error);
    if (strcmp(url, "/api/scan") == 0)
        return serve_scan(server->scans, (struct scan_job){tab, .revision = revision}, connection);
    return refuse_unknown(connection);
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
    return index < server->tab_count ? route_in_tab(server, &server->tabs[index], connection, url)
                                     : refuse_unknown(connection);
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
