#include "drivers/file/ledger.h"

#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>

#include "proto/log/reader.h"
#include "proto/memory.h"
#include "proto/text.h"

enum {
    KEY_BYTES = NAME_MAX + 128
};

/* Each holds origins, under keys of its own kind. */
struct ledger {
    json_t *by_name;
    json_t *by_version;  /* A share may number its inodes afresh when it is mounted. */
    json_t *by_inode;    /* A file may be renamed. */
    json_t *by_contents; /* Or copied. */
};

json_t *origin_to_json(const char *name, const struct origin *origin)
{
    const struct file_state *state = &origin->state;
    return json_pack("{so sI sf sI sf sI si si}", "name", text_to_json(name), "bytes",
                     (json_int_t)state->bytes, "modified_s", state->modified_s, "inode",
                     (json_int_t)state->inode, "born_s", state->born_s, "crc32",
                     (json_int_t)origin->crc32, "sweep", origin->sweep, "sweeps", origin->sweeps);
}

static bool origin_from_json(json_t *json, struct origin *origin)
{
    json_int_t bytes, inode, crc32;
    *origin = (struct origin){0};
    if (json_unpack(json, "{sI sF sI sF sI si si}", "bytes", &bytes, "modified_s",
                    &origin->state.modified_s, "inode", &inode, "born_s", &origin->state.born_s,
                    "crc32", &crc32, "sweep", &origin->sweep, "sweeps", &origin->sweeps) != 0)
        return false;
    origin->state.bytes = (uint64_t)bytes;
    origin->state.inode = (uint64_t)inode;
    origin->crc32 = (uint32_t)crc32;
    return true;
}

static const char *version_key(const char *name, const struct file_state *state,
                               char key[KEY_BYTES])
{
    snprintf(key, KEY_BYTES, "%" PRIu64 " %a %s", state->bytes, state->modified_s, name);
    return key;
}

static const char *inode_key(const struct file_state *state, char key[KEY_BYTES])
{
    snprintf(key, KEY_BYTES, "%" PRIu64 " %a %" PRIu64 " %a", state->bytes, state->modified_s,
             state->inode, state->born_s);
    return key;
}

static const char *contents_key(const struct origin *origin, char key[KEY_BYTES])
{
    snprintf(key, KEY_BYTES, "%" PRIu64 " %" PRIu32, origin->state.bytes, origin->crc32);
    return key;
}

/* Whether sweeps before this one are missing, as when they went down with a log. */
static bool leaves_gap(const struct ledger *ledger, const char *name, const struct origin *origin)
{
    struct origin earlier;
    if (!ledger_find(ledger, name, &origin->state, &earlier))
        ledger_find_name(ledger, name, &earlier);
    return origin->sweep > earlier.sweep + 1;
}

void ledger_add(struct ledger *ledger, json_t *json)
{
    struct origin origin;
    const char *name = json_string_value(json_object_get(json, "name"));
    if (!name || !origin_from_json(json, &origin) || leaves_gap(ledger, name, &origin))
        return;
    char key[KEY_BYTES];
    json_object_set(ledger->by_name, name, json);
    json_object_set_nocheck(ledger->by_version, version_key(name, &origin.state, key), json);
    json_object_set(ledger->by_inode, inode_key(&origin.state, key), json);
    json_object_set(ledger->by_contents, contents_key(&origin, key), json);
}

struct ledger *ledger_read(const char *log_path, struct error *error)
{
    struct log_reader *reader = log_reader_open_with_rescues(log_path, error);
    json_auto_t *rows = reader ? log_reader_origins(reader, error) : NULL;
    log_reader_close(reader);
    if (!rows)
        return NULL;
    struct ledger *ledger = memory_new(1, sizeof *ledger);
    *ledger = (struct ledger){json_object(), json_object(), json_object(), json_object()};
    for (size_t i = 0; i < json_array_size(rows); i++)
        ledger_add(ledger, json_object_get(json_array_get(rows, i), "origin"));
    return ledger;
}

void ledger_free(struct ledger *ledger)
{
    if (!ledger)
        return;
    json_decref(ledger->by_name);
    json_decref(ledger->by_version);
    json_decref(ledger->by_inode);
    json_decref(ledger->by_contents);
    free(ledger);
}

bool ledger_find(const struct ledger *ledger, const char *name, const struct file_state *state,
                 struct origin *origin)
{
    json_auto_t *stored_name = text_to_json(name);
    char key[KEY_BYTES];
    json_t *json = json_object_get(ledger->by_inode, inode_key(state, key));
    if (!json)
        json = json_object_get(ledger->by_version,
                               version_key(json_string_value(stored_name), state, key));
    return origin_from_json(json, origin);
}

bool ledger_find_name(const struct ledger *ledger, const char *name, struct origin *origin)
{
    json_auto_t *stored_name = text_to_json(name);
    return origin_from_json(json_object_get(ledger->by_name, json_string_value(stored_name)),
                            origin);
}

bool ledger_has_copy(const struct ledger *ledger, const char *name, const struct origin *origin)
{
    struct origin own;
    char key[KEY_BYTES];
    return !ledger_find(ledger, name, &origin->state, &own) &&
           json_object_get(ledger->by_contents, contents_key(origin, key));
}
