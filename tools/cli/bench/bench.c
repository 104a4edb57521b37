/* tpar bench: runs the benchmarks and prints their table. */
#include "tools/cli/bench/bench.h"

#include <errno.h>
#include <gsl/gsl_statistics_double.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "daemon/command_line.h"
#include "proto/memory.h"

/* The intake comes first, so that the process's peak memory is its own. */
static const struct {
    const char *name;
    bool (*run)(struct bench *bench, struct error *error);
} benchmarks[] = {
    {"intake", bench_intake},   {"latency", bench_latency}, {"cold", bench_cold_fit},
    {"warm", bench_warm_refit}, {"shot", bench_shot},       {"trap", bench_trap},
};

json_t *bench_add_row(struct bench *bench, const char *name, double ours_s, const char *baseline,
                      double baseline_s)
{
    json_t *row = json_pack("{ss sf ss sf sf}", "name", name, "ours_s", ours_s, "baseline",
                            baseline, "baseline_s", baseline_s, "ratio", baseline_s / ours_s);
    json_array_append_new(bench->rows, row);
    return row;
}

double bench_quantile(double *values, size_t count, double share)
{
    return gsl_stats_select(values, 1, count, (size_t)(share * (double)(count - 1) + 0.5));
}

static void print_row(json_t *row)
{
    const char *name, *baseline, *key;
    double ours_s, baseline_s, ratio;
    json_unpack(row, "{ss sf ss sf sf}", "name", &name, "ours_s", &ours_s, "baseline", &baseline,
                "baseline_s", &baseline_s, "ratio", &ratio);
    const bool is_long = ours_s > 0.01;
    const char *unit = is_long ? "s" : "us";
    const double per_s = is_long ? 1 : 1e6;
    printf("%s: %.4g %s; %s: %.4g %s; %.4g times %s\n", name, per_s * ours_s, unit, baseline,
           per_s * baseline_s, unit, ratio < 1 ? 1 / ratio : ratio,
           ratio < 1 ? "slower" : "faster");
    json_t *value;
    json_object_foreach (json_object_get(row, "details"), key, value)
        printf("    %s = %.4g\n", key, json_number_value(value));
}

static bool choose(const struct arguments *arguments, bool *is_chosen, struct error *error)
{
    for (size_t i = 0; i < COUNT_OF(benchmarks); i++)
        is_chosen[i] = arguments->operand_count == 0;
    for (size_t k = 0; k < arguments->operand_count; k++) {
        size_t i = 0;
        while (i < COUNT_OF(benchmarks) && strcmp(benchmarks[i].name, arguments->operands[k]) != 0)
            i++;
        if (i == COUNT_OF(benchmarks))
            return FAIL(error, "there is no benchmark \"%s\"; see --help", arguments->operands[k]);
        is_chosen[i] = true;
    }
    return true;
}

static enum exit_code run(const struct arguments *arguments)
{
    struct error error;
    bool is_chosen[COUNT_OF(benchmarks)];
    if (!choose(arguments, is_chosen, &error))
        return arguments_fail(arguments, EXIT_USAGE, &error);
    char folder[PATH_MAX];
    snprintf(folder, sizeof folder, "%s/tpar-bench-XXXXXX", arguments_text(arguments, "in", "."));
    if (!mkdtemp(folder)) {
        error_set(&error, "cannot make %s: %s; choose a place with --in", folder, strerror(errno));
        return arguments_fail(arguments, EXIT_FAILED, &error);
    }

    enum exit_code code = EXIT_DONE;
    for (size_t i = 0; i < COUNT_OF(benchmarks); i++) {
        if (!is_chosen[i])
            continue;
        fprintf(stderr, "tpar bench: %s\n", benchmarks[i].name);
        json_auto_t *rows = json_array();
        if (!benchmarks[i].run(&(struct bench){rows, folder}, &error))
            code = arguments_fail(arguments, EXIT_FAILED, &error);
        for (size_t k = 0; k < json_array_size(rows); k++) {
            if (arguments_value(arguments, "json"))
                print_json_line(json_array_get(rows, k));
            else
                print_row(json_array_get(rows, k));
        }
        fflush(stdout);
    }
    rmdir(folder);
    return code;
}

const struct command bench_command = {
    .name = "tpar bench",
    .operands = "[NAME...]",
    .summary = "Measure the speed of fits, solving, intake and simulation.",
    .details = "A NAME is intake, latency, cold, warm, shot or trap; the default is all, in "
               "under two\nminutes. Times are medians. Leave the machine idle meanwhile.",
    .example = "tpar bench --json --in /data intake",
    .flags = (const struct flag[]){{"json", NULL, "print one JSON object a line"},
                                   {"in", "FOLDER", "where to write 200 MB for a moment (.)"},
                                   {NULL}},
    .run = run,
};
