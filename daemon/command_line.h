/* Command lines, declared once for both parsing and --help. */
#pragma once

#include "proto/settings.h"

enum exit_code {
    EXIT_DONE = 0,
    EXIT_FAILED = 1, /* A file, device, log or peer could not be used. */
    EXIT_USAGE = 2,  /* The command line or the settings are wrong. */
    EXIT_NO_TEMPERATURE = 3,
    EXIT_TIMED_OUT = 4,
};

/* A table of these ends with a NULL name. */
struct flag {
    const char *name;       /* Without the dashes. */
    const char *value_name; /* NULL if it takes no value. */
    const char *help;
    const char *setting;      /* The key that it sets, if any; to "yes" if it takes no value. */
    const char *implied;      /* "SECTION.KEY=VALUE" that it sets as well, if any. */
    const char *hint;         /* Added when the setting refuses a value, if any. */
    const char *const *words; /* The values that it takes, if there are only those. */
};

struct arguments;

struct command {
    const char *name;     /* As typed: "tpard" or "tpar fit". */
    const char *operands; /* For the usage line, such as "FILE..."; NULL if it takes none. */
    const char *summary;  /* One line. */
    const char *details;  /* More for --help, such as exit codes beyond 0, 1 and 2; or NULL. */
    const char *example;
    const struct flag *flags;           /* Or NULL. */
    const struct flag *shared_flags[2]; /* Tables that several commands use, or NULL. */
    bool takes_settings;                /* Adds --config and --set. */
    enum exit_code (*run)(const struct arguments *arguments);
};

struct arguments {
    const struct command *command;
    struct settings *settings; /* The defaults, then --config, then other flags in order. */
    char **operands;
    size_t operand_count;
    struct given_flag *given;
    size_t given_count;
};

/* Parses argv[1] onward, answers --help and --version, and runs the command. */
enum exit_code command_main(const struct command *command, int argc, char **argv);

/* The last value given to a flag: "" if it takes none, NULL if it was not given. */
const char *arguments_value(const struct arguments *arguments, const char *name);

/* The same, or `fallback` if it was not given. */
const char *arguments_text(const struct arguments *arguments, const char *name,
                           const char *fallback);

/* Gives the index of the flag's value in `words`. Leaves it alone if the flag was not given. */
bool arguments_choice(const struct arguments *arguments, const char *name, const char *const *words,
                      int *index, struct error *error);

/* Parses a flag's value within [min, max]. Leaves `*value_SI` alone if the flag was not given. */
bool arguments_number(const struct arguments *arguments, const char *name, enum dimension dimension,
                      double min, double max, double *value_SI, struct error *error);
bool arguments_integer(const struct arguments *arguments, const char *name, int64_t min,
                       int64_t max, int64_t *value, struct error *error);

/* Builds the settings afresh, reading --config again. The caller frees them. */
struct settings *arguments_load_settings(const struct arguments *arguments, struct error *error);

/* Prints "COMMAND: MESSAGE" on standard error, and returns `code`. */
enum exit_code arguments_fail(const struct arguments *arguments, enum exit_code code,
                              const struct error *error);

/* Prints one object on one line of standard output, with every digit of its numbers. */
void print_json_line(const json_t *json);
