/* tpar keygen: a CURVE key pair for a daemon or a client. */
#include "daemon/command_line.h"
#include "proto/wire/keys.h"

static enum exit_code run(const struct arguments *arguments)
{
    struct error error;
    struct key_pair pair;
    if (arguments->operand_count == 0) {
        error_set(&error, "give a NAME for the key files");
        return arguments_fail(arguments, EXIT_USAGE, &error);
    }
    for (size_t i = 0; i < arguments->operand_count; i++) {
        const char *name = arguments->operands[i];
        if (!keys_generate(name, &pair, &error))
            return arguments_fail(arguments, EXIT_FAILED, &error);
        printf("%s.key is public. Keep %s.key_secret to its owner.\n", name, name);
    }
    return EXIT_DONE;
}

const struct command keygen_command = {
    .name = "tpar keygen",
    .operands = "NAME...",
    .summary = "Make CURVE keys, for control from other machines.",
    .details = "It writes NAME.key and NAME.key_secret, and never replaces a file.",
    .example = "tpar keygen daemon sequencer",
    .run = run,
};
