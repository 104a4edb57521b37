/* tpar trap: solves and draws a plasma in its electrodes, and fills the cache for fits of it. */
#include <errno.h>
#include <math.h>
#include <pthread.h>
#include <string.h>
#include <time.h>

#include "daemon/analysis/options.h"
#include "daemon/fit/trap/nodes.h"
#include "daemon/fit/trap/store.h"
#include "daemon/flags.h"
#include "daemon/table_files.h"
#include "proto/memory.h"
#include "tools/cli/runs/output.h"
#include "tools/cli/trap/drawing.h"
#include "tools/cli/trap/failure.h"
#include "tools/cli/trap/findings.h"

#define USUAL_TEMPERATURE_K 26.6
#define LEAST_TEMPERATURE_K 1e-6
#define MOST_TEMPERATURE_K 1e9
#define USUAL_CACHE_FACTOR 2.0
#define CACHE_PAUSE_s 1.0
#define SOLVING_PAUSE_s 5

struct job {
    struct tpar_setup setup;
    double temperature_K, refinement, cache_from_K, cache_to_K;
};

static bool read_temperature(const struct arguments *arguments, const char *name, double *value_K,
                             struct error *error)
{
    return arguments_number(arguments, name, DIMENSION_TEMPERATURE, LEAST_TEMPERATURE_K,
                            MOST_TEMPERATURE_K, value_K, error);
}

static bool read_cache_range(const struct arguments *arguments, struct job *job,
                             struct error *error)
{
    double from_K = NAN, to_K = NAN;
    if (!read_temperature(arguments, "cache-from", &from_K, error) ||
        !read_temperature(arguments, "cache-to", &to_K, error))
        return false;
    if (arguments_value(arguments, "no-cache") && !isnan(fmin(from_K, to_K)))
        return FAIL(error, "--no-cache does not go with --cache-from or --cache-to");
    job->cache_from_K =
        isnan(from_K) ? fmin(job->temperature_K / USUAL_CACHE_FACTOR, to_K) : from_K;
    job->cache_to_K = isnan(to_K) ? fmax(job->temperature_K * USUAL_CACHE_FACTOR, from_K) : to_K;
    return job->cache_from_K <= job->cache_to_K ||
           FAIL(error, "--cache-from must not be above --cache-to");
}

static bool takes_stdout(const struct arguments *arguments, const char *name)
{
    return strcmp(arguments_text(arguments, name, ""), "-") == 0;
}

static bool check_outputs(const struct arguments *arguments, struct error *error)
{
    const char *svg = arguments_value(arguments, "svg"), *csv = arguments_value(arguments, "csv");
    if (svg && csv && strcmp(svg, csv) == 0)
        return FAIL(error, "--svg and --csv must be different files");
    return !arguments_value(arguments, "json") ||
           !(takes_stdout(arguments, "svg") || takes_stdout(arguments, "csv")) ||
           FAIL(error, "--json needs standard output, so name a file for --svg or --csv");
}

/* A lab's settings file may be meant for another estimator. */
static bool read_setup(struct settings *settings, struct tpar_setup *setup, struct error *error)
{
    if (!table_files_load(settings, error))
        return false;
    for (const char *const *each =
             WORDS("fit.model=auto", "fit.method=fast", "fit.four_parameter=no", "plasma.ideal=no");
         *each; each++)
        if (!settings_assign(settings, *each, error))
            return false;
    if (options_model(settings) != TPAR_MODEL_TRAP)
        return FAIL(error, "it needs %s; see --help",
                    !settings_text(settings, "barrier.electrodes") ? "--electrodes"
                    : !settings_text(settings, "plasma.particles")
                        ? "--particles"
                        : "--rms-radius, --radial-profile, --plasma-radius or --density");
    return options_from_settings(settings, setup, error);
}

static bool read_job(const struct arguments *arguments, struct job *job, struct error *error)
{
    *job = (struct job){.temperature_K = USUAL_TEMPERATURE_K, .refinement = 1};
    return read_temperature(arguments, "temperature", &job->temperature_K, error) &&
           arguments_number(arguments, "refine", DIMENSION_NONE, 0.5, 4, &job->refinement, error) &&
           read_cache_range(arguments, job, error) && check_outputs(arguments, error) &&
           read_setup(arguments->settings, &job->setup, error);
}

static void announce(double particles, double temperature_K)
{
    fprintf(stderr, "tpar trap: solving %.4g particles at %g K\n", particles, temperature_K);
}

struct solving {
    const struct job *job;
    struct solved_setup *solved;
};

static void *solve_now(void *opaque)
{
    const struct solving *solving = opaque;
    struct solved_setup *solved = solving->solved;
    trap_solve(&solved->trap, solving->job->temperature_K, solving->job->refinement,
               &solved->solution, &solved->map);
    return NULL;
}

/* On the finest grid it takes minutes. */
static void solve_with_progress(struct solving *solving)
{
    pthread_t thread;
    if (pthread_create(&thread, NULL, solve_now, solving) != 0) {
        solve_now(solving);
        return;
    }
    const time_t began_s = time(NULL);
    for (long spent_s = SOLVING_PAUSE_s;
         pthread_timedjoin_np(thread, NULL, &(struct timespec){began_s + spent_s}) == ETIMEDOUT;
         spent_s += SOLVING_PAUSE_s)
        fprintf(stderr, "tpar trap: still solving, after %ld s\n", spent_s);
}

static bool solve(const struct job *job, struct solved_setup *solved)
{
    setup_trap(&job->setup, &solved->trap);
    solved->no_well = well_find(&solved->trap.stack, &solved->well);
    solved->solution =
        (struct solution){.status = TPAR_BEYOND_SOLVER, .temperature_K = job->temperature_K};
    if (solved->no_well || job->temperature_K < COLDEST_NODE_K)
        return false;
    announce(solved->trap.particles, job->temperature_K);
    solve_with_progress(&(struct solving){job, solved});
    return solved->solution.status == TPAR_OK;
}

static enum exit_code explain(const struct arguments *arguments, const struct solved_setup *solved)
{
    json_auto_t *failure = failure_of(solved, announce);
    if (arguments_value(arguments, "json"))
        print_json_line(failure);
    struct error error;
    error_set(&error, "%s: %s", json_string_value(json_object_get(failure, "status")),
              json_string_value(json_object_get(failure, "message")));
    return arguments_fail(arguments, EXIT_NO_TEMPERATURE, &error);
}

static bool save(const char *path, void (*write)(FILE *, const struct solved_setup *),
                 const struct solved_setup *solved, struct error *error)
{
    struct output output;
    if (!path)
        return true;
    if (!output_open(&output, path, error))
        return false;
    write(output.file, solved);
    return output_close(&output, true, error);
}

static void fill_cache(const struct job *job)
{
    struct tpar_curves *curves = tpar_curves_new(NULL);
    if (!curves)
        memory_exhausted();
    curves_prepare(curves, &job->setup, job->cache_from_K, job->cache_to_K);
    for (size_t shown = 0; !curves_wait(curves, CACHE_PAUSE_s);) {
        const size_t pending = curves_progress(curves).pending;
        if (pending != shown && pending > 0)
            fprintf(stderr, "tpar trap: filling the cache, %zu to go\n", pending);
        shown = pending;
    }
    const struct curves_progress progress = curves_progress(curves);
    if (progress.cannot_write)
        fputs("tpar trap: the cache cannot be written, so fits will solve afresh; "
              "XDG_CACHE_HOME says where it goes\n",
              stderr);
    else
        fprintf(stderr, "tpar trap: the cache is filled from %g to %g K; %zu curves were new\n",
                fmax(job->cache_from_K, COLDEST_NODE_K), fmax(job->cache_to_K, COLDEST_NODE_K),
                progress.solved);
    tpar_curves_free(curves);
}

static enum exit_code show(const struct arguments *arguments, const struct job *job,
                           const struct solved_setup *solved)
{
    json_auto_t *findings =
        findings_of(solved, job->setup.has_initial_voltage ? job->setup.initial_voltage_V : NAN);
    if (arguments_value(arguments, "json"))
        print_json_line(findings);
    else if (!takes_stdout(arguments, "svg") && !takes_stdout(arguments, "csv"))
        findings_print(findings);

    struct error error;
    if (!save(arguments_value(arguments, "svg"), drawing_write, solved, &error) ||
        !save(arguments_value(arguments, "csv"), drawing_write_curve, solved, &error))
        return arguments_fail(arguments, EXIT_FAILED, &error);
    fflush(stdout);
    if (!arguments_value(arguments, "no-cache"))
        fill_cache(job);
    return EXIT_DONE;
}

static enum exit_code run(const struct arguments *arguments)
{
    struct job job;
    struct error error;
    if (!read_job(arguments, &job, &error))
        return arguments_fail(arguments, EXIT_USAGE, &error);
    struct solved_setup solved = {0};
    const enum exit_code code =
        solve(&job, &solved) ? show(arguments, &job, &solved) : explain(arguments, &solved);
    density_map_free(&solved.map);
    return code;
}

const struct command trap_command = {
    .name = "tpar trap",
    .summary = "Solve and draw a plasma in its electrodes, and prepare for fits of it.",
    .details = "It needs --electrodes, --particles, and one of --rms-radius, --radial-profile,\n"
               "--plasma-radius and --density. It uses --wall-radius, --species and "
               "--initial-voltage,\nand takes the other flags of a fit so that one line serves "
               "both.\nThe exit code is 3 if there is no solution.",
    .example = "tpar trap --electrodes \"0mm 20mm 40V, 20mm 40mm 0V, 40mm 60mm ramp\" \\\n"
               "    --wall-radius 22mm --particles 2.6e6 --rms-radius 0.6mm --svg trap.svg",
    .flags =
        (const struct flag[]){
            {"temperature", "T", "of the plasma at the onset (26.6K)"},
            {"json", NULL, "print one JSON object"},
            {"svg", "FILE", "draw the potential, the density and the escape curve"},
            {"csv", "FILE", "write the escape curve; - is standard output"},
            {"refine", "F", "divide the grid's steps by 0.5 to 4, to check it (1)"},
            {"cache-from", "T", "fill the cache from here (half the temperature)"},
            {"cache-to", "T", "up to here (twice the temperature)"},
            {"no-cache", NULL, "do not fill the cache"},
            {NULL},
        },
    .shared_flags = {fit_flags},
    .takes_settings = true,
    .run = run,
};
