#include "tools/cli/simulate/trap_case.h"

#include <math.h>
#include <stdlib.h>

#include "daemon/analysis/options.h"
#include "daemon/config.h"
#include "daemon/sim_solver.h"
#include "proto/memory.h"

static bool read_case(struct settings *settings, const char *const *assignments,
                      struct sim_setup *truth, struct tpar_setup *stated, struct error *error)
{
    for (; assignments && *assignments; assignments++)
        if (!settings_assign(settings, *assignments, error))
            return false;
    if (!settings_assign(settings, "sim.trap=yes", error) ||
        !sim_setup_read(settings, truth, error))
        return false;
    json_auto_t *known = sim_setup_known_settings(truth);
    return settings_suggest(settings, known, error) &&
           options_from_settings(settings, stated, error);
}

bool trap_case_state(const char *const *assignments, struct tpar_setup *stated, struct error *error)
{
    struct settings *settings = config_new();
    struct sim_setup truth;
    const bool is_read = read_case(settings, assignments, &truth, stated, error);
    settings_free(settings);
    return is_read;
}

bool trap_case_solve(const char *const *assignments, double temperature_K, struct trap_case *solved,
                     struct error *error)
{
    char temperature[64];
    snprintf(temperature, sizeof temperature, "sim.temperature=%.17gK", temperature_K);
    struct settings *settings = config_new();
    const bool is_solved =
        settings_assign(settings, temperature, error) &&
        read_case(settings, assignments, &solved->truth, &solved->stated, error) &&
        sim_setup_solve(settings, sim_solve, &solved->truth, error);
    settings_free(settings);
    return is_solved;
}

double *trap_case_escapes(const struct trap_case *solved, uint64_t seed, uint64_t shot,
                          size_t *count)
{
    const size_t wanted = ceil(sim_cylinder_count(&solved->truth.plasma));
    double *ramp_V = memory_new(wanted, sizeof *ramp_V);
    struct sim_shots *shots = sim_setup_shots(&solved->truth);
    sim_shots_begin(shots, seed, shot);
    *count = sim_shots_read(shots, ramp_V, wanted);
    sim_shots_free(shots);
    for (size_t i = 0; i < *count; i++)
        ramp_V[i] = sim_setup_ramp_V(&solved->truth, ramp_V[i]);
    return ramp_V;
}

struct tpar_record *trap_case_record(const struct trap_case *solved, uint64_t seed, uint64_t shot)
{
    size_t count;
    double *ramp_V = trap_case_escapes(solved, seed, shot, &count);
    const char *why;
    struct tpar_record *record = tpar_record_from_voltages(
        ramp_V, count,
        solved->truth.ramp_sign > 0 ? TPAR_POLARITY_POSITIVE : TPAR_POLARITY_NEGATIVE, &why);
    free(ramp_V);
    if (!record)
        memory_exhausted();
    return record;
}
