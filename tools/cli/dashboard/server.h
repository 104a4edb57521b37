/* The dashboard's HTTP server. It changes nothing, anywhere; its routes are in docs/dashboard.md.
 */
#pragma once

#include "tools/cli/dashboard/feed.h"
#include "tools/cli/dashboard/pages.h"

struct server {
    const struct page *pages;
    struct feed **feeds;
    size_t feed_count;
    const char *host_names; /* Allowed in the Host header beside localhost; commas between. */

    struct MHD_Daemon *http;
    bool is_loopback;
};

/* Fill in the first four fields. `address` is numeric. Port 0 is any, and is replaced. */
bool server_start(struct server *server, const char *address, int64_t *port, struct error *error);
void server_stop(struct server *server);
