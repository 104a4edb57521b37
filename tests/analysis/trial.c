#include "tests/analysis/trial.h"

#include <gsl/gsl_cdf.h>
#include <gsl/gsl_statistics_double.h>
#include <stdlib.h>

#include "daemon/analysis/options.h"
#include "daemon/analysis/report.h"
#include "daemon/config.h"
#include "daemon/fit/measure.h"
#include "daemon/sim_solver.h"
#include "drivers/sim/electrode.h"
#include "drivers/sim/shot.h"
#include "proto/memory.h"
#include "tests/check.h"

#define LIMIT_SIGMAS 3.1

static struct error error;

static void require(bool holds)
{
    if (holds)
        return;
    /* Outside a test, cmocka would keep the message to itself. */
    print_error("%s\n", error.message);
    fail();
}

struct trial trial_new(const char *assignments)
{
    struct trial trial = {config_new()};
    char *copy = memory_copy_text(assignments), *rest;
    for (char *word = strtok_r(copy, " ", &rest); word; word = strtok_r(NULL, " ", &rest))
        require(settings_assign(trial.settings, word, &error));
    free(copy);
    require(sim_setup_read(trial.settings, &trial.setup, &error));
    require(sim_setup_solve(trial.settings, sim_solve, &trial.setup, &error));
    if (trial.setup.is_real)
        trial.curves = tpar_curves_new(NULL);
    json_auto_t *known = sim_setup_known_settings(&trial.setup);
    struct settings *chosen = trial.settings;
    trial.settings = config_with_suggestions(chosen, known, &error);
    settings_free(chosen);
    require(trial.settings);
    return trial;
}

void trial_free(struct trial *trial)
{
    if (trial->trap)
        sim_trap_free(trial->trap);
    if (trial->curves)
        tpar_curves_free(trial->curves);
    settings_free(trial->settings);
}

double *trial_escapes(const struct trial *trial, uint64_t shot, size_t *count)
{
    const bool is_free = settings_word(trial->settings, "fit.amplitude") == 1 ||
                         isnan(settings_number(trial->settings, "plasma.length"));
    const double share = fmax(settings_number(trial->settings, "fit.window"), is_free ? 1.5 : 0.25);
    *count = (size_t)(2 * share * sim_cylinder_count(&trial->setup.plasma) + 60);
    double *escape_V = memory_new(*count, sizeof(double));
    sim_first_escapes(&trial->setup.plasma, trial->setup.seed, shot, escape_V, *count);
    return escape_V;
}

json_t *trial_fit_list(const struct trial *trial, const double *escape_V, size_t count)
{
    const char *why;
    struct tpar_record *record =
        tpar_record_from_voltages(escape_V, count, TPAR_POLARITY_AUTO, &why);
    struct tpar_setup options;
    struct fit_result result;
    require(options_from_settings(trial->settings, &options, &error));
    measure_once(record, &options, &result, NULL);
    tpar_record_free(record);
    return report_result(&result);
}

json_t *trial_list(struct trial *trial, uint64_t shot)
{
    size_t count;
    double *escape_V = trial_escapes(trial, shot, &count);
    json_t *result = trial_fit_list(trial, escape_V, count);
    free(escape_V);
    return result;
}

struct analysis *trial_begin_run(struct trial *trial, uint64_t shot)
{
    if (!trial->trap)
        trial->trap = sim_trap_new(&trial->setup);
    sim_trap_jump_to_ramp(trial->trap, shot);
    struct analysis *analysis =
        analysis_new(trial->settings, sim_trap_acquisition(trial->trap), &error);
    require(analysis);
    if (trial->curves)
        analysis_use_curves(analysis, trial->curves);
    return analysis;
}

const struct block *trial_next_block(struct trial *trial, size_t max_scans)
{
    return sim_trap_phase(trial->trap) == SIM_RAMP ? sim_trap_next(trial->trap, max_scans) : NULL;
}

static uint64_t scans_to_run(const struct sim_setup *setup, uint64_t shot)
{
    const double bend_V =
        setup->is_real ? solved_barrier_V(&setup->solved, 0.5 * sim_cylinder_count(&setup->plasma))
                       : sim_centre_V(&setup->plasma);
    const double last_V = bend_V - 30 * sim_setup_landmarks(setup).e_fold_V - 0.02;
    const struct ramp_cycle cycle = ramp_cycle_plan(setup);
    if (last_V <= 0)
        return UINT64_MAX;
    struct sim_electrode electrode = sim_electrode_begin(setup, &cycle, shot);
    const double latency = sim_setup_latency_s(setup) / setup->scan_period_s;
    return (uint64_t)(sim_electrode_reach(&electrode, last_V) + latency) - cycle.ramp_scan;
}

json_t *trial_run(struct trial *trial, uint64_t shot)
{
    struct analysis *analysis = trial_begin_run(trial, shot);
    const uint64_t last_scan = scans_to_run(&trial->setup, shot);
    for (const struct block *block; (block = trial_next_block(trial, 200));) {
        analysis_add(analysis, block);
        if (block->first_scan > last_scan)
            break;
    }
    json_t *result = analysis_finish(analysis);
    analysis_free(analysis);
    return result;
}

bool result_is_ok(const json_t *result)
{
    const bool is_ok = strcmp(json_string_value(json_object_get(result, "status")), "ok") == 0;
    assert_int_equal(is_ok, json_is_number(json_object_get(result, "temperature_K")));
    assert_int_equal(is_ok, json_is_array(json_object_get(result, "interval_K")));
    return is_ok;
}

bool result_warns(const json_t *result, const char *name)
{
    const json_t *warnings = json_object_get(result, "warnings");
    for (size_t i = 0; i < json_array_size(warnings); i++)
        if (strcmp(json_string_value(json_array_get(warnings, i)), name) == 0)
            return true;
    return false;
}

double result_number(const json_t *result, const char *key)
{
    const json_t *value = json_object_get(result, key);
    return json_is_number(value) ? json_number_value(value) : NAN;
}

static void count_name(struct tally *tally, const json_t *name)
{
    const char *text = json_string_value(name);
    assert_non_null(report_advice(text));
    json_object_set_new(tally->names, text, json_integer((int)tally_count(tally, text) + 1));
}

/* `excess` takes the error of each temperature. */
static void count_result(struct tally *tally, const json_t *result, double true_K, double *excess)
{
    const json_t *warnings = json_object_get(result, "warnings");
    count_name(tally, json_object_get(result, "status"));
    for (size_t i = 0; i < json_array_size(warnings); i++)
        count_name(tally, json_array_get(warnings, i));
    if (!result_is_ok(result))
        return;
    const json_t *interval = json_object_get(result, "interval_K");
    const double low_K = json_number_value(json_array_get(interval, 0));
    const double high_K = json_number_value(json_array_get(interval, 1));
    const double error_K = result_number(result, "temperature_K") - true_K;
    const bool is_doubtful = json_is_true(json_object_get(result, "doubtful"));
    excess[(size_t)tally->measured++] = error_K / true_K;
    tally->coverage += low_K <= true_K && true_K <= high_K;
    tally->half_width += (high_K - low_K) / (2 * true_K);
    tally->doubtful += is_doubtful;
    tally->misleading += !is_doubtful && fabs(error_K) > high_K - low_K;
}

static void print_tally(const char *assignments, const struct tally *tally)
{
    char *names = json_dumps(tally->names, 0);
    print_message("%s\n    bias %+.4f (median %+.4f), scatter %.4f, half-width %.4f, "
                  "coverage %.3f\n    misleading %.3f, doubtful %.3f, lost %.3f, %s\n",
                  assignments, tally->bias, tally->median_bias, tally->scatter, tally->half_width,
                  tally->coverage, tally->misleading / tally->shots, tally->doubtful / tally->shots,
                  1 - tally->measured / tally->shots, names);
    free(names);
}

struct tally trial_tally(const char *assignments, json_t *(*run)(struct trial *, uint64_t),
                         size_t shots)
{
    struct trial trial = trial_new(assignments);
    struct tally tally = {(double)shots, .names = json_object()};
    double *excess = memory_new(shots, sizeof *excess);
    for (size_t shot = 0; shot < shots; shot++) {
        json_auto_t *result = run(&trial, shot);
        count_result(&tally, result, trial.setup.plasma.temperature_K, excess);
    }
    trial_free(&trial);

    const size_t count = (size_t)tally.measured;
    tally.bias = count > 0 ? gsl_stats_mean(excess, 1, count) : NAN;
    tally.scatter = count > 1 ? gsl_stats_sd(excess, 1, count) : NAN;
    tally.median_bias = count > 0 ? gsl_stats_median(excess, 1, count) : NAN;
    tally.coverage /= tally.measured;
    tally.half_width /= tally.measured;
    free(excess);
    print_tally(assignments, &tally);
    return tally;
}

double tally_count(const struct tally *tally, const char *name)
{
    return json_number_value(json_object_get(tally->names, name));
}

void tally_free(struct tally *tally)
{
    json_decref(tally->names);
}

double tally_bias_limit(const struct tally *tally, double target)
{
    return target + LIMIT_SIGMAS * tally->scatter / sqrt(tally->measured);
}

double tally_scatter_limit(const struct tally *tally, double target)
{
    return target * (1 + LIMIT_SIGMAS / sqrt(2 * tally->measured));
}

double most_shots(double shots, double chance)
{
    unsigned count = 0;
    while (gsl_cdf_binomial_Q(count, chance, (unsigned)shots) > 1e-3)
        count++;
    return count;
}

double fewest_shots(double shots, double chance)
{
    return shots - most_shots(shots, 1 - chance);
}
