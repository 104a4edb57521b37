/* CURVE keys, in the certificate files that pyzmq and CZMQ also read and write. */
#pragma once

#include <stddef.h>

#include "proto/error.h"

/* Forty characters of Z85. */
struct key {
    char text[41];
};

struct key_pair {
    struct key public_key, secret_key;
};

/* Makes a pair, and writes STEM.key and STEM.key_secret, which only its owner can read. It never
 * replaces a file. */
bool keys_generate(const char *stem, struct key_pair *pair, struct error *error);

/* Reads a file with one secret key. */
bool keys_read_pair(const char *path, struct key_pair *pair, struct error *error);

/* Reads one public key file, or several joined together. Gives at least one key; the caller frees
 * them. */
struct key *keys_read_public(const char *path, size_t *count, struct error *error);
