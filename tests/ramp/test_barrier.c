/* From the monitored voltage to the barrier. */
#include <gsl/gsl_integration.h>
#include <gsl/gsl_sf_bessel.h>

#include "daemon/analysis/barrier.h"
#include "daemon/analysis/settings_table.h"
#include "tests/check.h"

static struct error error;

static struct barrier *barrier_with(const char *const *assignments)
{
    struct settings *settings = settings_new();
    settings_declare(settings, analysis_settings);
    for (size_t i = 0; assignments[i]; i++)
        assert_true(settings_assign(settings, assignments[i], &error));
    struct barrier *barrier = barrier_new(settings, &error);
    settings_free(settings);
    return barrier;
}

static void gain_and_offset_come_before_the_lookup(void **state)
{
    (void)state;
    struct barrier *barrier = barrier_with(WORDS("barrier.gain=-20", "barrier.offset=1V"));
    assert_near(barrier_at_monitor(barrier, 0.5), -9, 1e-12);
    barrier_free(barrier);

    /* The table holds squares, in falling order. */
    barrier = barrier_with(WORDS("barrier.gain=2", "barrier.source=lookup",
                                 "barrier.table=5 25, 4 16, 3 9, 2 4, 1 1"));
    assert_near(barrier_at_monitor(barrier, 1.35), 2.7 * 2.7, 1e-12);
    assert_near(barrier_at_monitor(barrier, 3), 34, 1e-12);
    assert_true(barrier_table_covers(barrier, 2, 3));
    assert_false(barrier_table_covers(barrier, 2.6, 3));
    barrier_free(barrier);
}

static void a_program_joins_its_corners_and_holds_its_ends(void **state)
{
    (void)state;
    struct barrier *barrier =
        barrier_with(WORDS("barrier.source=programmed", "barrier.table=0 10, 0.1 4, 0.5 0"));
    assert_near(barrier_programmed_duration_s(barrier), 0.5, 0);
    assert_near(barrier_at_time(barrier, -1), 10, 0);
    assert_near(barrier_at_time(barrier, 0.05), 7, 1e-12);
    assert_near(barrier_at_time(barrier, 0.2), 3, 1e-12);
    assert_near(barrier_at_time(barrier, 2), 0, 0);
    barrier_free(barrier);
}

static double step_integrand(double k, void *radii)
{
    return sin(k * *(double *)radii) * exp(-k) / (k * gsl_sf_bessel_I0_scaled(k));
}

/* The same wall step as a Fourier integral, which shares nothing with the series. */
static double step_by_integral(double z_mm)
{
    double radii = z_mm / 20;
    gsl_integration_glfixed_table *rule = gsl_integration_glfixed_table_alloc(256);
    const double sum =
        gsl_integration_glfixed(&(gsl_function){step_integrand, &radii}, 0, 25, rule);
    gsl_integration_glfixed_table_free(rule);
    return 0.5 + sum / M_PI;
}

static void well_depth_matches_a_fourier_integral(void **state)
{
    (void)state;
    const double ramp_V = 13.37;
    double floor_V = INFINITY, rim_V = -INFINITY;
    for (int i = 0; i <= 1000; i++) {
        const double z_mm = 30 + 0.05 * i;
        const double volts = 50 * (step_by_integral(z_mm) - step_by_integral(z_mm - 20)) +
                             ramp_V * (step_by_integral(z_mm - 60) - step_by_integral(z_mm - 80));
        floor_V = z_mm < 60 ? fmin(floor_V, volts) : floor_V;
        rim_V = z_mm > 60 ? fmax(rim_V, volts) : rim_V;
    }

    struct barrier *barrier =
        barrier_with(WORDS("barrier.source=electrodes",
                           "barrier.electrodes=0mm 19mm 50V, 21mm 60mm 0V, 60mm 8cm ramp"));
    assert_near(barrier_at_monitor(barrier, ramp_V), rim_V - floor_V, 50 * 1e-5);
    assert_near(barrier_at_monitor(barrier, -5), 0, 0.05);
    barrier_free(barrier);

    barrier = barrier_with(WORDS("barrier.source=electrodes",
                                 "barrier.electrodes=0mm 20mm -50V, 20mm 60mm 0V, 60mm 80mm ramp"));
    assert_near(barrier_at_monitor(barrier, -ramp_V), floor_V - rim_V, 50 * 1e-5);
    barrier_free(barrier);
}

#define FIXED "barrier.electrodes=0mm 20mm 50V, 20mm 60mm 0V, "

static double depth_with(const char *electrodes, double ramp_V)
{
    struct barrier *barrier = barrier_with(WORDS("barrier.source=electrodes", electrodes));
    assert_non_null(barrier);
    const double depth_V = barrier_at_monitor(barrier, ramp_V);
    barrier_free(barrier);
    return depth_V;
}

static void electrodes_follow_the_ramp_with_a_gain_and_an_offset(void **state)
{
    (void)state;
    const struct {
        const char *electrodes;
        double ramp_V; /* For 14 V on the exit. */
    } cases[] = {
        {FIXED "60mm 80mm 0.5*ramp", 28},
        {FIXED "60mm 80mm RAMP+2V", 12},
        {FIXED "60mm 80mm -0.5*ramp-2V", -32},
        {FIXED "60mm 80mm 1e1V - 5e-1 * ramp", -8},
        {FIXED "60mm 70mm ramp; 70mm 80mm ramp", 14},
        {"barrier.electrodes=0mm 20mm ramp, 20mm 60mm 0V, 60mm 80mm 50V", 14},
    };
    const double plain_V = depth_with(FIXED "60mm 80mm ramp", 14);
    for (size_t i = 0; i < sizeof cases / sizeof cases[0]; i++)
        assert_near(depth_with(cases[i].electrodes, cases[i].ramp_V), plain_V, 2e-3);
}

static void a_program_gives_the_trap_model_its_ramp(void **state)
{
    (void)state;
    char depths[64];
    snprintf(depths, sizeof depths, "barrier.table=0 %.9g, 1 0",
             depth_with(FIXED "60mm 80mm ramp", 14));
    const char *const cases[][2] = {
        {depths, "barrier.program=auto"},
        {"barrier.table=-1 60, 0 14, 1 0", "barrier.program=auto"},
        {"barrier.table=0 14, 1 0", "barrier.program=electrode"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof cases[0]; i++) {
        struct barrier *barrier =
            barrier_with(WORDS("fit.model=trap", "barrier.source=programmed",
                               (FIXED "60mm 80mm ramp"), cases[i][0], cases[i][1]));
        assert_near(barrier_at_time(barrier, 0), 14, 2e-3);
        barrier_free(barrier);
    }

    struct barrier *barrier = barrier_with(
        WORDS("barrier.source=programmed", (FIXED "60mm 80mm ramp"), cases[2][0], cases[2][1]));
    assert_near(barrier_at_time(barrier, 0.5), depth_with(FIXED "60mm 80mm ramp", 7), 1e-12);
    barrier_free(barrier);
}

static void bad_descriptions_name_their_cause(void **state)
{
    (void)state;
    const char *const cases[][3] = {
        {"barrier.source=lookup", "barrier.gain=1", "barrier.table_file"},
        {"barrier.source=lookup", "barrier.table=1 2, 3", "row 2"},
        {"barrier.source=lookup", "barrier.table=1 2, 3 nan", "row 2"},
        {"barrier.source=lookup", "barrier.table=1 2, 1 3", "same value"},
        {"barrier.source=programmed", "barrier.table=-2 2, -1 1", "after the trigger"},
        {"barrier.gain=1", "barrier.table=1 2, 3 4", "barrier.source"},
        {"barrier.gain=0", "barrier.offset=1V", "zero"},
        {"barrier.source=electrodes", "barrier.electrodes=0mm 2mm 5V, 1mm 6mm 0V", "electrode 2"},
        {"barrier.source=electrodes", "barrier.electrodes=0mm 2mm 5V, 2mm 6mm 0V", "ramp"},
        {"barrier.source=electrodes", FIXED "60mm 80mm ramp*2", "0.5*ramp"},
        {"barrier.source=electrodes", FIXED "60mm 80mm 1V+ramp+1V", "0.5*ramp"},
        {"barrier.source=electrodes", FIXED "60mm 80mm ramp+2mm", "electrode 3"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof cases[0]; i++) {
        assert_null(barrier_with(WORDS(cases[i][0], cases[i][1])));
        assert_contains(error.message, cases[i][2]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(gain_and_offset_come_before_the_lookup),
        cmocka_unit_test(a_program_joins_its_corners_and_holds_its_ends),
        cmocka_unit_test(well_depth_matches_a_fourier_integral),
        cmocka_unit_test(electrodes_follow_the_ramp_with_a_gain_and_an_offset),
        cmocka_unit_test(a_program_gives_the_trap_model_its_ramp),
        cmocka_unit_test(bad_descriptions_name_their_cause),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
