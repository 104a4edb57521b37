#include <stdlib.h>

#include "proto/memory.h"
#include "proto/name_template.h"
#include "proto/parameters.h"
#include "tests/check.h"

/* Takes over `parameters`. */
static void assert_text(json_t *parameters, const char *expected)
{
    assert_non_null(parameters);
    char *text = parameters_to_text(parameters);
    assert_string_equal(text, expected);
    free(text);
    json_decref(parameters);
}

static void text_has_one_form_that_keeps_every_digit(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"field = 1.50T,cooling_time=10ms", "cooling_time=10 ms, field=1.5 T"},
        {"power=−3 dBm, n=+012, z=-0", "n=12, power=-3 dBm, z=0"},
        {"energy=10eV, rate=1e3 1/s, t=.5µs", "energy=10 eV, rate=1000 1/s, t=0.5 µs"},
        {"x=0.30000000000000004 arb. units", "x=0.30000000000000004 arb. units"},
        {"x=1, y=2, x=", "x=, y=2"},
        {"none", "none"},
    };
    struct error error;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_text(parameters_from_text(cases[i][0], &error), cases[i][1]);
        assert_text(parameters_from_text(cases[i][1], &error), cases[i][1]);
    }
}

static void what_could_be_misread_is_refused(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"B=1,5T", "with a point"}, {"x=nan", "not a number"},    {"x=inf", "not a number"},
        {"x=1e999", "too large"},   {"x=1e-999", "too small"},    {"x=10^3", "not a unit"},
        {"x=1 000", "not a unit"},  {"x=0x10", "not a unit"},     {"x=1.2.3", "not a unit"},
        {"x=2x10^3", "not a unit"}, {"x=1 a\033b", "not a unit"}, {"x=1 a=b", "not a unit"},
        {"2x=1", "cannot name"},    {"a b=1", "cannot name"},     {"=1", "cannot name"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct error error;
        assert_null(parameters_from_text(cases[i][0], &error));
        assert_contains(error.message, cases[i][1]);
    }
}

static void a_name_is_read_in_one_way_or_not_at_all(void **state)
{
    (void)state;
    static const char *const cases[][3] = {
        {"cool_{t:ms}_*.csv", "a/b/cool_10_x_3.csv", "t=10 ms"},
        {"cool_{t:ms}_*.csv", "COOL_2.5ms_.CSV", "t=2.5 ms"},
        {"cool_{t:ms}ms.csv", "cool_1e-2ms.csv", "t=0.01 ms"},
        {"{t}_{B}.csv", "500us_-1.5T.csv", "B=-1.5 T, t=500 us"},
        {"*{n}.csv", "shot12.5.csv", "n=12.5"},
        {"{v:V/s}/*", "/data/20/a.csv", "v=20 V/s"},
        {"cool_{t:ms}_*.csv", "cool_1s_a.csv", NULL},
        {"cool_{t:ms}*", "cool_1s.csv", NULL},
        {"cool_{t:ms}*", "cool_1,5ms.csv", NULL},
        {"cool_{t}*", "cool_1p5.csv", NULL},
        {"*{t}.csv", "cool_1,5.csv", NULL},
        {"*{t}.csv", "cool-10.csv", NULL},
        {"*_{t}_*", "a_1_2_b", NULL},
        {"a_{t}", "a_", NULL},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct error error;
        json_t *read = name_template_read(cases[i][0], cases[i][1], &error);
        if (cases[i][2])
            assert_text(read, cases[i][2]);
        else if (read)
            fail_msg("%s matches %s", cases[i][1], cases[i][0]);
    }
}

static void a_malformed_template_is_refused(void **state)
{
    (void)state;
    static const char *const cases[] = {"*.csv", "{t", "t}", "{}", "{t}{t}", "{t:1}", "*****{t}"};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct error error;
        assert_null(name_template_accept(NULL, cases[i], &error));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(text_has_one_form_that_keeps_every_digit),
        cmocka_unit_test(what_could_be_misread_is_refused),
        cmocka_unit_test(a_name_is_read_in_one_way_or_not_at_all),
        cmocka_unit_test(a_malformed_template_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
