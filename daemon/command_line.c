#include "daemon/command_line.h"

#include <assert.h>
#include <errno.h>
#include <getopt.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/config.h"
#include "proto/memory.h"
#include "proto/text.h"

enum {
    MAX_FLAGS = 96,
    FIRST_FLAG_CODE = 256, /* Above every letter that getopt can return. */
};

struct given_flag {
    const struct flag *flag;
    const char *value;
};

static const struct flag settings_flags[] = {
    {"config", "FILE", "read settings from an INI file"},
    {"set", "SECTION.KEY=VALUE", "set one setting; may be repeated"},
    {NULL},
};

static const struct flag standard_flags[] = {
    {"help", NULL, "print this help"},
    {"version", NULL, "print the version"},
    {NULL},
};

static size_t list_flags(const struct command *command, const struct flag *flags[MAX_FLAGS])
{
    const struct flag *tables[] = {command->flags, command->shared_flags[0],
                                   command->shared_flags[1],
                                   command->takes_settings ? settings_flags : NULL, standard_flags};
    size_t count = 0;
    for (size_t i = 0; i < COUNT_OF(tables); i++)
        for (const struct flag *flag = tables[i]; flag && flag->name; flag++) {
            assert(count < MAX_FLAGS);
            flags[count++] = flag;
        }
    return count;
}

static void print_help(const struct command *command)
{
    printf("Usage: %s [OPTION]... %s\n%s\n\n", command->name,
           command->operands ? command->operands : "", command->summary);
    const struct flag *flags[MAX_FLAGS];
    for (size_t i = 0, count = list_flags(command, flags); i < count; i++) {
        char usage[80];
        snprintf(usage, sizeof usage, "--%s %s", flags[i]->name,
                 flags[i]->value_name ? flags[i]->value_name : "");
        printf("  %-30s %s\n", usage, flags[i]->help);
    }
    if (command->details)
        printf("\n%s\n", command->details);
    printf("\nExit codes: 0 done, 1 failed, 2 wrong usage or settings.\n\nExample:\n  %s\n",
           command->example);
}

static bool parse(struct arguments *arguments, int argc, char **argv, struct error *error)
{
    const struct flag *flags[MAX_FLAGS];
    struct option options[MAX_FLAGS + 1] = {0};
    const size_t count = list_flags(arguments->command, flags);
    for (size_t i = 0; i < count; i++)
        options[i] = (struct option){flags[i]->name, flags[i]->value_name != NULL, NULL,
                                     FIRST_FLAG_CODE + (int)i};

    for (int code; (code = getopt_long(argc, argv, ":h", options, NULL)) != -1;) {
        if (code == ':')
            return FAIL(error, "%s needs a value", argv[optind - 1]);
        if (code == '?' && optopt > 0 && optopt < FIRST_FLAG_CODE)
            return FAIL(error, "unknown option -%c; see --help", optopt);
        if (code == '?')
            return FAIL(error, "unknown option %s; see --help", argv[optind - 1]);
        const struct flag *flag = code == 'h' ? standard_flags : flags[code - FIRST_FLAG_CODE];
        arguments->given[arguments->given_count++] =
            (struct given_flag){flag, flag->value_name ? optarg : ""};
    }
    arguments->operands = argv + optind;
    arguments->operand_count = (size_t)(argc - optind);
    if (arguments->operand_count > 0 && !arguments->command->operands)
        return FAIL(error, "unexpected argument \"%s\"; see --help", argv[optind]);
    for (size_t i = 0; i < count; i++)
        if (flags[i]->words &&
            !arguments_choice(arguments, flags[i]->name, flags[i]->words, &(int){0}, error))
            return false;
    return true;
}

static bool apply(struct settings *settings, const struct given_flag *given, struct error *error)
{
    const struct flag *flag = given->flag;
    if (flag == &settings_flags[1])
        return settings_assign(settings, given->value, error);
    if (flag->implied && !settings_assign(settings, flag->implied, error))
        return false;
    if (!flag->setting ||
        settings_set(settings, flag->setting, flag->value_name ? given->value : "yes", error))
        return true;
    const struct error cause = *error;
    return FAIL(error, "--%s: %s%s%s", flag->name, cause.message, flag->hint ? "; " : "",
                flag->hint ? flag->hint : "");
}

struct settings *arguments_load_settings(const struct arguments *arguments, struct error *error)
{
    struct settings *settings = config_new();
    bool loaded = true;
    for (size_t i = 0; loaded && i < arguments->given_count; i++)
        if (arguments->given[i].flag == &settings_flags[0])
            loaded = settings_read_file(settings, arguments->given[i].value, error);
    for (size_t i = 0; loaded && i < arguments->given_count; i++)
        loaded = apply(settings, &arguments->given[i], error);
    if (loaded)
        return settings;
    settings_free(settings);
    return NULL;
}

static enum exit_code parse_and_run(struct arguments *arguments, int argc, char **argv)
{
    struct error error;
    if (!parse(arguments, argc, argv, &error))
        return arguments_fail(arguments, EXIT_USAGE, &error);
    if (arguments_value(arguments, "help")) {
        print_help(arguments->command);
        return EXIT_DONE;
    }
    if (arguments_value(arguments, "version")) {
        puts("tpar " TPAR_VERSION);
        return EXIT_DONE;
    }
    arguments->settings = arguments_load_settings(arguments, &error);
    if (!arguments->settings)
        return arguments_fail(arguments, EXIT_USAGE, &error);

    const enum exit_code code = arguments->command->run(arguments);
    if (fflush(stdout) != 0 || ferror(stdout)) {
        error_set(&error, "cannot write the output: %s", strerror(errno));
        return arguments_fail(arguments, EXIT_FAILED, &error);
    }
    return code;
}

enum exit_code command_main(const struct command *command, int argc, char **argv)
{
    size_t most_flags = 0;
    for (int i = 0; i < argc; i++)
        most_flags += strlen(argv[i]); /* -hhh is three. */
    struct arguments arguments = {.command = command,
                                  .given = memory_new(most_flags, sizeof(struct given_flag))};
    const enum exit_code code = parse_and_run(&arguments, argc, argv);
    settings_free(arguments.settings);
    free(arguments.given);
    return code;
}

const char *arguments_value(const struct arguments *arguments, const char *name)
{
    for (size_t i = arguments->given_count; i-- > 0;)
        if (strcmp(arguments->given[i].flag->name, name) == 0)
            return arguments->given[i].value;
    return NULL;
}

const char *arguments_text(const struct arguments *arguments, const char *name,
                           const char *fallback)
{
    const char *text = arguments_value(arguments, name);
    return text ? text : fallback;
}

bool arguments_choice(const struct arguments *arguments, const char *name, const char *const *words,
                      int *index, struct error *error)
{
    const char *text = arguments_value(arguments, name);
    char known[256] = "";
    for (int i = 0; text && words[i]; i++) {
        if (strcasecmp(text, words[i]) == 0) {
            *index = i;
            return true;
        }
        const size_t length = strlen(known);
        snprintf(known + length, sizeof known - length, "%s%s",
                 i == 0         ? ""
                 : words[i + 1] ? ", "
                                : " or ",
                 words[i]);
    }
    return !text || FAIL(error, "--%s is either %s", name, known);
}

bool arguments_number(const struct arguments *arguments, const char *name, enum dimension dimension,
                      double min, double max, double *value_SI, struct error *error)
{
    const char *text = arguments_value(arguments, name);
    if (!text)
        return true;
    if (!quantity_parse(text, dimension, value_SI, error)) {
        error_prefix(error, "--%s", name);
        return false;
    }
    const char *symbol = quantity_symbol(dimension);
    return (*value_SI >= min && *value_SI <= max) ||
           FAIL(error, "--%s: %s is outside the range %g%s to %g%s", name, text, min, symbol, max,
                symbol);
}

bool arguments_integer(const struct arguments *arguments, const char *name, int64_t min,
                       int64_t max, int64_t *value, struct error *error)
{
    if (!arguments_value(arguments, name))
        return true;
    double number = 0;
    if (!arguments_number(arguments, name, DIMENSION_NONE, fmax((double)min, -0x1p53),
                          fmin((double)max, 0x1p53), &number, error))
        return false;
    *value = (int64_t)number;
    return number == floor(number) || FAIL(error, "--%s: %g is not a whole number", name, number);
}

enum exit_code arguments_fail(const struct arguments *arguments, enum exit_code code,
                              const struct error *error)
{
    text_report(arguments->command->name, error->message);
    return code;
}

void print_json_line(const json_t *json)
{
    flockfile(stdout); /* Once, and not for each of jansson's many writes. */
    json_dumpf(json, stdout, JSON_COMPACT);
    putchar('\n');
    fflush(stdout);
    funlockfile(stdout);
}
