/* The dashboard's HTTP server. It changes nothing, anywhere; its routes are in docs/dashboard.md.
 */
#pragma once

#include "tools/cli/dashboard/pages.h"
#include "tools/cli/dashboard/scans.h"

struct server {
    const struct page *pages;
    struct tab *tabs;
    size_t tab_count;
    struct scans *scans;
    const char *host_names; /* Allowed in the Host header beside localhost; commas between. */

    struct MHD_Daemon *http;
    bool is_loopback;
};

/* Fill in the first five fields. `address` is numeric. Port 0 is any, and is replaced. */
bool server_start(struct server *server, const char *address, int64_t *port, struct error *error);
void server_stop(struct server *server);
