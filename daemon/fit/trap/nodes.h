/* Which solved curves a fit uses. The nodes are fixed, and the choice among them follows from the
 * trap and a temperature alone. */
#pragma once

#include "daemon/fit/setup.h"
#include "daemon/fit/trap/store.h"

#define COLDEST_NODE_K 0.25 /* No fit reaches below it. */

struct table_request {
    struct tpar_curves *curves;
    const struct trap *trap;
    bool needs_radius, waits;
};

/* A table about a temperature, or as near to it as can be solved; `status` says whether there is
 * one. False, and the table unchanged, if curves are missing and the request does not wait.
 *
 * Once it has to solve, it also solves what the next shots are likely to need. */
bool nodes_find_table(const struct table_request *request, double temperature_K,
                      struct trap_table *table, enum tpar_status *status);

/* Whether a temperature lies so near the table's middle that no other would be much better. */
bool nodes_suit(const struct trap_table *table, double temperature_K);

/* Those that a table was built from. It waits for them if it must. */
void nodes_fetch(struct tpar_curves *curves, const struct trap *trap,
                 const struct trap_table *table, struct solution solutions[TABLE_SOLUTIONS]);

/* Starts on all that fits of this trap need between two temperatures, and returns at once. */
void curves_prepare(struct tpar_curves *curves, const struct tpar_setup *setup, double low_K,
                    double high_K);
