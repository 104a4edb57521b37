/* What can be learnt about a file without understanding it, and without changing it. */
#pragma once

#include <stdint.h>

#include "proto/error.h"

/* Times are since 1970, on the clock of whichever machine holds the file. */
struct file_state {
    uint64_t inode, bytes;
    double born_s; /* 0 if the file system does not say. */
    double modified_s;
    double changed_s; /* Also by a rename, and no writer can set it. */
};

/* False, with errno set, unless it is a regular file. A share's server is asked, not its cache. */
bool probe_state(const char *path, struct file_state *state);
bool file_states_equal(const struct file_state *first, const struct file_state *second);

/* Whether a program is known to have it open for writing. Linux tells only the file's owner or a
 * holder of CAP_LEASE, and a share only if the writer keeps readers out. */
bool probe_has_writer(const char *path);

struct file_contents {
    uint32_t crc32;
    uint32_t head_crc32; /* Of its first `head_bytes`. */
    bool ends_with_line;
    bool is_empty; /* It has no digit after its first line, and so a header at most. */
};

bool probe_contents(const char *path, uint64_t head_bytes, struct file_contents *contents,
                    struct error *error);
