/* The tpar command: picks a subcommand. */
#include <string.h>

#include "daemon/command_line.h"
#include "proto/memory.h"

extern const struct command fit_command, import_command, calibrate_command, trap_command,
    simulate_command, study_command, bench_command, watch_command, dashboard_command, ctl_command,
    keygen_command, runs_command, show_command, export_command, refit_command, scan_command,
    check_command, prune_command, merge_command, devices_command, wiring_command;

static const struct command *const commands[] = {
    &fit_command,    &import_command, &calibrate_command, &trap_command,      &simulate_command,
    &study_command,  &bench_command,  &watch_command,     &dashboard_command, &ctl_command,
    &keygen_command, &runs_command,   &show_command,      &export_command,    &refit_command,
    &scan_command,   &check_command,  &prune_command,     &merge_command,     &devices_command,
    &wiring_command,
};

static const char *word_of(const struct command *command)
{
    return command->name + strlen("tpar ");
}

static void print_commands(FILE *file)
{
    fputs("Usage: tpar COMMAND [OPTION]...\n"
          "Measure the parallel temperature of a nonneutral plasma.\n\n",
          file);
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        fprintf(file, "  %-10s %s\n", word_of(commands[i]), commands[i]->summary);
    fputs("\n\"tpar COMMAND --help\" explains a command and its exit codes.\n\n"
          "Example:\n  tpar fit --length 1cm --density 1e8/cm3 shot.csv\n",
          file);
}

int main(int argc, char **argv)
{
    const char *word = argc > 1 ? argv[1] : "";
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        if (strcmp(word, word_of(commands[i])) == 0)
            return (int)command_main(commands[i], argc - 1, argv + 1);

    if (strcmp(word, "--version") == 0) {
        puts("tpar " TPAR_VERSION);
        return EXIT_DONE;
    }
    if (strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0 || strcmp(word, "help") == 0) {
        print_commands(stdout);
        return EXIT_DONE;
    }
    if (*word)
        fprintf(stderr, "tpar: unknown command \"%s\"\n", word);
    print_commands(stderr);
    return EXIT_USAGE;
}
