/* Which files have become runs. Each such run's result holds its "origin", so the log is the only
 * record, and a crash cannot set the two at odds. */
#pragma once

#include <jansson.h>

#include "drivers/file/probe.h"

/* How far one version of a file was taken. */
struct origin {
    struct file_state state; /* But for changed_s. */
    uint32_t crc32;
    int sweep, sweeps; /* The run is this one of so many, from 1; both are 0 for a bad file. */
};

json_t *origin_to_json(const char *name, const struct origin *origin);

struct ledger;

struct ledger *ledger_read(const char *log_path, struct error *error);

/* Accepts NULL. */
void ledger_free(struct ledger *ledger);

/* Takes an object from origin_to_json, which must not change afterwards. A sweep counts only
 * after those before it. */
void ledger_add(struct ledger *ledger, json_t *json);

/* The latest run of this very file, whatever it was called then. False if there is none. */
bool ledger_find(const struct ledger *ledger, const char *name, const struct file_state *state,
                 struct origin *origin);

/* The latest run of any file with this name. False if there is none. */
bool ledger_find_name(const struct ledger *ledger, const char *name, struct origin *origin);

/* Whether this file is new, but its contents have been taken before. */
bool ledger_has_copy(const struct ledger *ledger, const char *name, const struct origin *origin);
