#include "proto/memory.h"
#include "proto/quantity.h"
#include "tests/check.h"

static void reads_what_people_type(void **state)
{
    (void)state;
    static const struct {
        const char *text;
        enum dimension dimension;
        double value_SI;
    } cases[] = {
        {"1cm", DIMENSION_LENGTH, 0.01},
        {" 20 MM ", DIMENSION_LENGTH, 0.02},
        {"0", DIMENSION_LENGTH, 0},
        {"50ns", DIMENSION_TIME, 50e-9},
        {"2\u00a0µs", DIMENSION_TIME, 2e-6},
        {"2 Âµs", DIMENSION_TIME, 2e-6},
        {"3 Milliseconds", DIMENSION_TIME, 3e-3},
        {"2,5 mV", DIMENSION_VOLTAGE, 2.5e-3},
        {"0,125", DIMENSION_VOLTAGE, 0.125},
        {"−4", DIMENSION_VOLTAGE, -4},
        {"1meV", DIMENSION_TEMPERATURE, 1e-3 * 1.602176634e-19 / 1.380649e-23},
        {"1e8/cm3", DIMENSION_DENSITY, 1e14},
        {"1e8 cm⁻³", DIMENSION_DENSITY, 1e14},
        {"1e14 m^-3", DIMENSION_DENSITY, 1e14},
        {"2MHz", DIMENSION_RATE, 2e6},
        {"2mHz", DIMENSION_RATE, 2e-3},
        {"60%", DIMENSION_NONE, 0.6},
        {"1V/ms", DIMENSION_SPEED, 1e3},
        {"2GiB", DIMENSION_BYTES, 2147483648},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct error error;
        double value_SI;
        if (!quantity_parse(cases[i].text, cases[i].dimension, &value_SI, &error))
            fail_msg("%s", error.message);
        assert_near(value_SI, cases[i].value_SI, 1e-14 * fabs(cases[i].value_SI));
    }
}

static void names_the_cause_of_a_refusal(void **state)
{
    (void)state;
    static const struct {
        const char *text;
        enum dimension dimension;
        const char *cause;
    } cases[] = {
        {"1", DIMENSION_LENGTH, "needs a unit"},
        {"1e8", DIMENSION_DENSITY, "needs a unit"},
        {"1V", DIMENSION_LENGTH, "unsuitable unit"},
        {"1 2", DIMENSION_NONE, "unit"},
        {"1,500", DIMENSION_NONE, "decimals or thousands"},
        {"1.000,5", DIMENSION_NONE, "unit"},
        {"", DIMENSION_NONE, "not a number"},
        {"nan", DIMENSION_NONE, "not a number"},
        {"1e999", DIMENSION_NONE, "not a number"},
        {"0x10", DIMENSION_NONE, "not a number"},
        {"10^6", DIMENSION_NONE, "not a number"},
        {"10³", DIMENSION_NONE, "unit"},
        {"10^8/cm^3", DIMENSION_DENSITY, "not a number"},
        {"1e308kV", DIMENSION_VOLTAGE, "too large"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct error error;
        double value_SI;
        if (quantity_parse(cases[i].text, cases[i].dimension, &value_SI, &error))
            fail_msg("\"%s\" was read as %g", cases[i].text, value_SI);
        assert_contains(error.message, cases[i].cause);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reads_what_people_type),
        cmocka_unit_test(names_the_cause_of_a_refusal),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
