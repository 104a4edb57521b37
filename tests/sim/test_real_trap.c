/* The simulator in a real trap. Most tests hand it a curve with a closed form, not the solver's. */
#include <gsl/gsl_statistics_double.h>
#include <stdlib.h>

#include "daemon/config.h"
#include "daemon/sim_solver.h"
#include "drivers/sim/ramp_cycle.h"
#include "drivers/sim/trap.h"
#include "proto/memory.h"
#include "tests/check.h"

enum {
    PARTICLES = 50000,
    LAST_SOLVED = 10000,
};

static const double E_FOLD_V = 0.01, FEEDBACK_V = 1e-5, FIRST_V = 24, EMPTY_V = 21;

/* These let one curve stand for ramps of either sign and direction. */
static double direction = 1, shift_V = 0;

static double placed_V(double falling_V)
{
    return direction * falling_V + shift_V;
}

static double mean_V(double escaped)
{
    return FIRST_V - E_FOLD_V * log(escaped) - FEEDBACK_V * escaped;
}

static bool solve_by_formula(const struct real_trap *trap, struct solved_trap *solved,
                             struct error *error)
{
    (void)trap, (void)error;
    *solved = (struct solved_trap){direction, 0.02, placed_V(EMPTY_V), placed_V(30)};
    for (size_t i = 0; i < SOLVED_POINTS; i++) {
        const double escaped = SOLVED_FIRST_ESCAPED *
                               pow(LAST_SOLVED / SOLVED_FIRST_ESCAPED, i / (SOLVED_POINTS - 1.0));
        solved->points[i] = (struct solved_point){placed_V(mean_V(escaped)), escaped, FEEDBACK_V};
    }
    return true;
}

static bool read_setup(const char *const *assignments, trap_solver *solve, struct sim_setup *setup,
                       struct error *error)
{
    struct settings *settings = config_new();
    for (; *assignments; assignments++)
        assert_true(settings_assign(settings, *assignments, error));
    const bool is_read =
        sim_setup_read(settings, setup, error) && sim_setup_solve(settings, solve, setup, error);
    settings_free(settings);
    return is_read;
}

#define SMALL(...) WORDS("sim.trap=yes", "sim.particles=50000", __VA_ARGS__)

static void require_setup(const char *const *assignments, trap_solver *solve,
                          struct sim_setup *setup)
{
    struct error error;
    if (!read_setup(assignments, solve, setup, &error))
        fail_msg("%s", error.message);
}

static void escapes_follow_the_curve_as_regularly_as_the_feedback_says(void **state)
{
    (void)state;
    enum {
        SHOTS = 1000,
        COUNT = 3000
    };
    struct sim_setup setup;
    require_setup(SMALL("sim.seed=1"), solve_by_formula, &setup);
    struct sim_shots *shots = sim_setup_shots(&setup);
    static double escape_V[COUNT], last_V[SHOTS], last_gap_V[SHOTS];
    for (size_t shot = 0; shot < SHOTS; shot++) {
        sim_shots_begin(shots, 1, shot);
        assert_int_equal(sim_shots_read(shots, escape_V, COUNT), COUNT);
        for (size_t i = 1; i < COUNT; i++)
            assert_between(escape_V[i - 1] - escape_V[i], 0.999 * FEEDBACK_V, INFINITY);
        last_V[shot] = sim_setup_ramp_V(&setup, escape_V[COUNT - 1]);
        last_gap_V[shot] = escape_V[COUNT - 2] - escape_V[COUNT - 1];
    }
    sim_shots_free(shots);

    /* Poisson counts of the same mean would scatter four times as much. */
    const double scatter_V = E_FOLD_V * sqrt(1.0 / COUNT - 1.0 / PARTICLES);
    const double gap_V = E_FOLD_V / COUNT, share = 4 / sqrt(SHOTS);
    assert_near(gsl_stats_mean(last_V, 1, SHOTS), mean_V(COUNT), share * scatter_V);
    assert_near(gsl_stats_sd(last_V, 1, SHOTS), scatter_V, share * scatter_V / M_SQRT2);
    assert_near(gsl_stats_mean(last_gap_V, 1, SHOTS), FEEDBACK_V + gap_V, share * gap_V);
    assert_near(gsl_stats_sd(last_gap_V, 1, SHOTS), gap_V, share * gap_V * M_SQRT2);
}

static void the_rest_leave_smoothly_until_the_well_is_gone(void **state)
{
    (void)state;
    enum {
        SPAN = 200
    };
    struct sim_setup setup;
    require_setup(SMALL("sim.seed=1"), solve_by_formula, &setup);
    struct sim_shots *shots = sim_setup_shots(&setup);
    static double escape_V[PARTICLES + 1];
    sim_shots_begin(shots, 1, 0);
    assert_int_equal(sim_shots_read(shots, escape_V, PARTICLES + 1), PARTICLES);
    sim_shots_free(shots);

    const double *join_V = escape_V + LAST_SOLVED;
    assert_near((join_V[0] - join_V[SPAN]) / (join_V[-SPAN] - join_V[0]), 1, 0.05);
    assert_near(sim_setup_ramp_V(&setup, escape_V[PARTICLES - 1]), EMPTY_V, 0.01);
}

/* The counts of a cycle by the time that its recorded ramp has passed `falling_V`, and in all. */
static void count_cycle(const struct sim_setup *setup, double falling_V, double *early, double *all)
{
    struct sim_trap *trap = sim_trap_new(setup);
    const struct acquisition *acquisition = sim_trap_acquisition(trap);
    *early = *all = 0;
    while (sim_trap_phase(trap) != SIM_FLYBACK) {
        const struct block *block = sim_trap_next(trap, 1);
        *all +=
            setup->mode == DETECTOR_COUNTS ? (size_t)block->detector_codes[0] : block->photon_count;
        if (direction * (channel_volts(&acquisition->ramp, block->ramp_codes[0]) - shift_V) >
            falling_V)
            *early = *all;
    }
    sim_trap_free(trap);
}

static void the_recorded_ramp_is_the_electrodes_whichever_way_it_goes(void **state)
{
    (void)state;
    const struct {
        double direction, shift_V;
        const char *ramp, *mode;
    } cases[] = {{1, 0, "sim.ramp=demo", "sim.mode=timestamps"},
                 {-1, 0, "sim.ramp=linear", "sim.mode=counts"},
                 {1, -80, "sim.ramp=curved", "sim.mode=counts"},
                 {-1, 23, "sim.ramp=stepped", "sim.mode=timestamps"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        direction = cases[i].direction;
        shift_V = cases[i].shift_V;
        struct sim_setup setup;
        require_setup(SMALL(cases[i].ramp, cases[i].mode, "sim.ramp_noise=0"), solve_by_formula,
                      &setup);
        double early, all;
        count_cycle(&setup, mean_V(5000), &early, &all);
        assert_near(early, 5000, 3e-3 / FEEDBACK_V); /* The steps of converter and ramp. */
        assert_near(all, PARTICLES, 0);
    }
    direction = 1;
    shift_V = 0;
}

static void the_ramp_starts_where_it_is_told_with_its_sign(void **state)
{
    (void)state;
    direction = -1;
    struct sim_setup setup;
    require_setup(SMALL("sim.ramp_start=-26V"), solve_by_formula, &setup);
    assert_near(sim_setup_ramp_V(&setup, ramp_cycle_plan(&setup).start_V), -26, 1e-12);
    struct error error;
    assert_false(read_setup(SMALL("sim.ramp_start=26V"), solve_by_formula, &setup, &error));
    assert_contains(error.message, "must start below -24.069");
    assert_false(read_setup(SMALL("sim.ramp_start=-31V"), solve_by_formula, &setup, &error));
    assert_contains(error.message, "must start above -30 V");
    direction = 1;
}

static void the_analysis_learns_only_what_a_lab_would_know(void **state)
{
    (void)state;
    struct sim_setup setup;
    require_setup(SMALL("sim.rms_radius=1mm"), solve_by_formula, &setup);
    json_auto_t *known = sim_setup_known_settings(&setup);
    json_auto_t *expected =
        json_pack("{ss ss ss ss ss ss ss}", "barrier.source", "electrodes", "barrier.electrodes",
                  "0mm 20mm 40V, 20mm 40mm 0V, 40mm 60mm ramp", "plasma.wall_radius", "22.275mm",
                  "plasma.particles", "50000", "plasma.rms_radius", "1mm", "detector.efficiency",
                  "1", "detector.dead_time", "0ns");
    assert_true(json_equal(known, expected));
}

static void what_cannot_be_simulated_is_refused_by_name(void **state)
{
    (void)state;
    const struct {
        const char *const *assignments, *cause;
    } cases[] = {
        {WORDS("sim.trap=yes", "sim.hot_share=1%"), "sim.hot_share: a real trap cannot"},
        {WORDS("sim.trap=yes", "sim.length=1cm"), "sim.length: in a real trap"},
        {WORDS("sim.trap=yes", "sim.rms_radius=2cm"), "narrower"},
        {WORDS("sim.particles=1e6"), "give sim.electrodes too"},
        {WORDS("sim.electrodes=0mm 2cm 9V, 2cm 4cm 0V, 4cm 6cm ramp"), "needs sim.particles"},
        {WORDS("sim.trap=yes", "sim.electrodes=nonsense"), "sim.electrodes: "},
        {WORDS("sim.trap=yes", "sim.particles=1e10"), "plasma_does_not_fit"},
        {WORDS("sim.trap=yes", "sim.temperature=1e5K"), "beyond_solver"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct sim_setup setup;
        struct error error;
        assert_false(read_setup(cases[i].assignments, sim_solve, &setup, &error));
        assert_contains(error.message, cases[i].cause);
    }
}

static void a_given_polarity_binds_the_solver_and_the_analysis(void **state)
{
    (void)state;
    const char *const stack = "sim.electrodes=0mm 20mm 40V, 20mm 40mm 0V, 40mm 60mm ramp";
    struct sim_setup setup;
    struct error error;
    assert_false(read_setup(SMALL(stack, "sim.polarity=negative"), sim_solve, &setup, &error));
    require_setup(SMALL(stack, "sim.polarity=positive"), sim_solve, &setup);
    json_auto_t *known = sim_setup_known_settings(&setup);
    assert_string_equal(json_string_value(json_object_get(known, "plasma.species")), "positron");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(escapes_follow_the_curve_as_regularly_as_the_feedback_says),
        cmocka_unit_test(the_rest_leave_smoothly_until_the_well_is_gone),
        cmocka_unit_test(the_recorded_ramp_is_the_electrodes_whichever_way_it_goes),
        cmocka_unit_test(the_ramp_starts_where_it_is_told_with_its_sign),
        cmocka_unit_test(the_analysis_learns_only_what_a_lab_would_know),
        cmocka_unit_test(what_cannot_be_simulated_is_refused_by_name),
        cmocka_unit_test(a_given_polarity_binds_the_solver_and_the_analysis),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
