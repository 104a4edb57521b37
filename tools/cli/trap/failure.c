#include "tools/cli/trap/failure.h"

#include <math.h>

#include "daemon/fit/constants.h"
#include "daemon/fit/trap/approach.h"

enum {
    MOST_TRIES = 12
};

#define EASY_TEMPERATURE_K 64.0
#define FEWEST_PARTICLES 100

typedef void announcer(double particles, double temperature_K);

static void add_sentence(json_t *failure, json_t *sentence)
{
    const char *before = json_string_value(json_object_get(failure, "message"));
    json_object_set_new(failure, "message",
                        json_sprintf("%s %s", before, json_string_value(sentence)));
    json_decref(sentence);
}

static bool solves(const struct trap *trap, double temperature_K, announcer *announce)
{
    struct solution solution;
    announce(trap->particles, temperature_K);
    trap_solve(trap, temperature_K, 1, &solution, NULL);
    return solution.status == TPAR_OK;
}

/* Down through 1, 3, 10, 30 and so on. */
static bool add_particles_that_fit(const struct solved_setup *solved, announcer *announce,
                                   json_t *failure)
{
    struct trap trap = solved->trap;
    for (int i = 0; i < MOST_TRIES && trap.particles > FEWEST_PARTICLES; i++) {
        const double decade = pow(10, floor(log10(0.99 * trap.particles)));
        trap.particles = 0.99 * trap.particles > 3 * decade ? 3 * decade : decade;
        if (!solves(&trap, solved->solution.temperature_K, announce))
            continue;
        json_object_set_new(failure, "particles_that_fit", json_real(trap.particles));
        add_sentence(failure, json_sprintf("It would hold %g particles.", trap.particles));
        return true;
    }
    return false;
}

/* By powers of two: upward from the cold, and otherwise down from what the well can hold. */
static void add_solvable_temperature(const struct solved_setup *solved, double warmest_K,
                                     announcer *announce, json_t *failure)
{
    const double asked_K = solved->solution.temperature_K;
    const int way = asked_K < fmin(EASY_TEMPERATURE_K, warmest_K / 100) ? 1 : -1;
    const double first = way > 0 ? fmax(floor(log2(asked_K)) + 1, log2(COLDEST_NODE_K))
                                 : ceil(log2(fmin(asked_K, warmest_K))) - 1;
    for (int i = 0; i < MOST_TRIES && exp2(first + way * i) >= COLDEST_NODE_K; i++) {
        const double temperature_K = exp2(first + way * i);
        if (!solves(&solved->trap, temperature_K, announce))
            continue;
        json_object_set_new(failure, "solvable_temperature_K", json_real(temperature_K));
        add_sentence(failure, json_sprintf("This plasma can be solved at %g K.", temperature_K));
        return;
    }
}

static json_t *missing_barrier(const struct solved_setup *solved)
{
    const struct well *well = &solved->well;
    if (solved->no_well)
        return json_sprintf("Here %s.", solved->no_well);
    const double depth_V = well_depth_V(well, well->deepest_V);
    if (depth_V <= 0)
        return json_string("Here no voltage of the ramp makes a well.");
    const char *kind = well->charge_sign > 0 ? "positive" : "negative";
    if (well->charge_sign * solved->trap.stack.charge_sign < 0)
        return json_sprintf("This well holds %s particles, and the species has the other sign.",
                            kind);
    if (well->opens || well_depth_V(well, well->emptiest_V) <= 0)
        return json_sprintf("The ramp opens the well for %s particles at %.4g mm, but another well "
                            "or barrier is in the way.",
                            kind, 1e3 * well->floor_m);
    return json_sprintf("The well for %s particles at %.4g mm is %.3g V deep with the ramp at "
                        "%.3g V, and still %.3g V at %.3g V.",
                        kind, 1e3 * well->floor_m, depth_V, well->deepest_V,
                        well_depth_V(well, well->emptiest_V), well->emptiest_V);
}

json_t *failure_of(const struct solved_setup *solved, announcer *announce)
{
    const enum tpar_status status = solved->no_well ? TPAR_NO_BARRIER : solved->solution.status;
    json_t *failure = json_pack("{ss ss}", "status", tpar_status_name(status), "message",
                                tpar_status_advice(status));
    if (status == TPAR_NO_BARRIER)
        add_sentence(failure, missing_barrier(solved));
    if (status == TPAR_NO_BARRIER || status == TPAR_OUT_OF_MEMORY)
        return failure;

    const struct well *well = &solved->well;
    const double depth_V = well_depth_V(well, well->deepest_V);
    const double warmest_K = depth_V / (ONSET_KT * VOLTS_PER_KELVIN);
    json_object_set_new(failure, "greatest_depth_V", json_real(depth_V));
    add_sentence(failure, json_sprintf("The empty well is at most %.3g V deep, with the ramp at "
                                       "%.3g V; that is 12 kT at %.0f K.",
                                       depth_V, well->deepest_V, warmest_K));
    if (status == TPAR_BEYOND_SOLVER || solved->solution.temperature_K > warmest_K ||
        !add_particles_that_fit(solved, announce, failure))
        add_solvable_temperature(solved, warmest_K, announce, failure);
    return failure;
}
