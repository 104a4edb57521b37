/* What is in the cache changes how long a fit takes, and nothing else. */
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "daemon/fit/trap/nodes.h"
#include "tests/check.h"
#include "tests/fit/traps.h"

static char folder[] = "/tmp/tpar-curves-XXXXXX";
static struct reference_case given;
static struct fit_result first;

/* As a new process would. */
static struct curves_progress fit_afresh(const char *place, double particles,
                                         struct fit_result *result)
{
    struct tpar_setup setup = given.setup;
    setup.particles = particles;
    setup.curves = tpar_curves_new(place);
    *result = fit_and_free(reference_record(&given, 0, 1), &setup);
    const struct curves_progress progress = curves_progress(setup.curves);
    tpar_curves_free(setup.curves);
    return progress;
}

static struct curves_progress check_same_result(const char *place)
{
    struct fit_result result;
    const struct curves_progress progress = fit_afresh(place, given.setup.particles, &result);
    assert_memory_equal(&result.temperature, &first.temperature, sizeof first.temperature);
    assert_memory_equal(&result.length_m, &first.length_m, sizeof first.length_m);
    return progress;
}

static glob_t cached_files(void)
{
    char pattern[64];
    glob_t files;
    snprintf(pattern, sizeof pattern, "%s/*", folder);
    assert_int_equal(glob(pattern, 0, NULL, &files), 0);
    return files;
}

static int fill_cache(void **state)
{
    (void)state;
    given = reference_case_named("small_1000K.csv");
    return !mkdtemp(folder) || fit_afresh(folder, given.setup.particles, &first).solved == 0 ||
           first.status != TPAR_OK;
}

static int remove_cache(void **state)
{
    (void)state;
    glob_t files = cached_files();
    for (size_t i = 0; i < files.gl_pathc; i++)
        unlink(files.gl_pathv[i]);
    globfree(&files);
    return rmdir(folder);
}

static void like_shots_need_no_solving(void **state)
{
    (void)state;
    assert_int_equal(check_same_result(folder).solved, 0);
    struct fit_result other;
    assert_int_equal(fit_afresh(folder, 0.8 * given.setup.particles, &other).solved, 0);
    assert_int_equal(fit_afresh(folder, 1.2 * given.setup.particles, &other).solved, 0);
    assert_int_equal(other.status, TPAR_OK);
}

static void damage_costs_only_time(void **state)
{
    (void)state;
    glob_t files = cached_files();
    for (size_t i = 0; i < files.gl_pathc; i++) {
        FILE *file = fopen(files.gl_pathv[i], "r+");
        assert_true(file && fseek(file, -5000 + 200 * (long)i, SEEK_END) == 0);
        if (i % 3 == 0)
            assert_int_equal(ftruncate(fileno(file), ftell(file)), 0);
        else
            fputs("spoilt", file);
        fclose(file);
    }
    assert_int_equal(check_same_result(folder).solved, files.gl_pathc);
    assert_int_equal(check_same_result(folder).solved, 0);
    globfree(&files);
}

static void a_folder_that_cannot_be_made_costs_only_time(void **state)
{
    (void)state;
    assert_true(check_same_result("/dev/null/cache").cannot_write);
}

static void a_live_estimate_is_provisional_until_its_curves_come(void **state)
{
    (void)state;
    struct tpar_setup setup = given.setup;
    setup.curves = tpar_curves_new("");
    struct tpar_record *record = reference_record(&given, 0, 1);
    static struct measurement measurement;
    struct fit_result result;
    measure(record, &setup, MEASURE_LIVE, &measurement, &result);
    assert_true(result.warnings & WARNING(TPAR_PROVISIONAL) && result.doubtful);
    assert_int_equal(result.model, TPAR_MODEL_BECK);
    assert_between(result.temperature.value_K, 500, 2000);

    assert_true(curves_wait(setup.curves, 300));
    measure(record, &setup, MEASURE_LIVE, &measurement, &result);
    assert_int_equal(result.warnings, 0);
    assert_int_equal(result.model, TPAR_MODEL_TRAP);
    assert_near(result.temperature.value_K, 1000, 30);

    /* More curves than a fit needs are now at hand, and a table from the live estimate. */
    curves_prepare(setup.curves, &setup, 300, 3000);
    assert_true(curves_wait(setup.curves, 300));
    measure(record, &setup, MEASURE_FINAL, &measurement, &result);
    assert_memory_equal(&result.temperature, &first.temperature, sizeof first.temperature);
    tpar_record_free(record);
    tpar_curves_free(setup.curves);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(like_shots_need_no_solving),
        cmocka_unit_test(damage_costs_only_time),
        cmocka_unit_test(a_folder_that_cannot_be_made_costs_only_time),
        cmocka_unit_test(a_live_estimate_is_provisional_until_its_curves_come),
    };
    return cmocka_run_group_tests(tests, fill_cache, remove_cache);
}
