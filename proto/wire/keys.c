#include "proto/wire/keys.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <zmq.h>

#include "proto/memory.h"
#include "proto/text.h"

enum {
    MAX_FILE_BYTES = 1 << 20,
};

/* Leaves out the secret if it is NULL. */
static bool write_certificate(const char *path, const struct key *public_key,
                              const struct key *secret_key, struct error *error)
{
    const int file = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, secret_key ? 0600 : 0644);
    if (file < 0)
        return FAIL(error, "cannot create %s: %s", path, strerror(errno));
    bool written = dprintf(file, "curve\n    public-key = \"%s\"\n", public_key->text) > 0;
    if (written && secret_key)
        written = dprintf(file, "    secret-key = \"%s\"\n", secret_key->text) > 0;
    if (close(file) == 0 && written)
        return true;
    error_set(error, "cannot write %s: %s", path, strerror(errno));
    unlink(path);
    return false;
}

bool keys_generate(const char *stem, struct key_pair *pair, struct error *error)
{
    char public_path[4096], secret_path[4096];
    snprintf(public_path, sizeof public_path, "%s.key", stem);
    if (snprintf(secret_path, sizeof secret_path, "%s.key_secret", stem) >= (int)sizeof secret_path)
        return FAIL(error, "the name is too long");
    if (zmq_curve_keypair(pair->public_key.text, pair->secret_key.text) != 0)
        return FAIL(error, "cannot make a key: %s", zmq_strerror(errno));

    if (!write_certificate(secret_path, &pair->public_key, &pair->secret_key, error))
        return false;
    if (write_certificate(public_path, &pair->public_key, NULL, error))
        return true;
    unlink(secret_path);
    return false;
}

/* Parses ` = "KEY"`. */
static bool parse_value(const char *text, struct key *key)
{
    uint8_t bytes[32];
    char quote = '\0';
    return sscanf(text, " = \"%40[^\"]%c", key->text, &quote) == 2 && quote == '"' &&
           strlen(key->text) == sizeof key->text - 1 && zmq_z85_decode(bytes, key->text);
}

/* Every key of the file on a line that begins with `label`. */
static struct key *read_keys(const char *path, const char *label, size_t *count,
                             struct error *error)
{
    char *text = text_read_file(path, MAX_FILE_BYTES, error);
    if (!text)
        return NULL;
    struct key *keys = NULL;
    size_t capacity = 0, line_number = 0;
    bool valid = true;
    *count = 0;
    for (char *rest = text, *line; valid && (line = strsep(&rest, "\n"));) {
        line_number++;
        line += strspn(line, " \t");
        if (strncmp(line, label, strlen(label)) != 0)
            continue;
        keys = memory_reserve(keys, &capacity, *count + 1, sizeof *keys);
        valid = parse_value(line + strlen(label), &keys[(*count)++]) ||
                FAIL(error, "%s:%zu: a key is 40 characters of Z85 in double quotes", path,
                     line_number);
    }
    free(text);
    if (valid && keys)
        return keys;
    if (valid)
        error_set(error, "%s holds no %s; tpar keygen makes key files", path, label);
    free(keys);
    return NULL;
}

bool keys_read_pair(const char *path, struct key_pair *pair, struct error *error)
{
    size_t count;
    struct key *keys = read_keys(path, "secret-key", &count, error);
    if (!keys)
        return false;
    pair->secret_key = keys[0];
    free(keys);
    if (count > 1)
        return FAIL(error, "%s holds more than one secret key", path);
    return zmq_curve_public(pair->public_key.text, pair->secret_key.text) == 0 ||
           FAIL(error, "cannot use the key in %s: %s", path, zmq_strerror(errno));
}

struct key *keys_read_public(const char *path, size_t *count, struct error *error)
{
    return read_keys(path, "public-key", count, error);
}
