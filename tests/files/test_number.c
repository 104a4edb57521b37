/* Every number must be the double that strtod gives, whichever short cut reads it. */
#include <stdio.h>
#include <stdlib.h>

#include "drivers/file/cells.h"
#include "proto/memory.h"
#include "tests/check.h"

enum {
    TRIALS = 40000
};

static void check_as_strtod(const char *text)
{
    /* Alone, and with more text after it, which lets it take several digits at once. */
    char padded[128];
    snprintf(padded, sizeof padded, "%s;123456789", text);
    const double expected = strtod(text, NULL);
    for (int is_padded = 0; is_padded < 2; is_padded++) {
        struct number number;
        assert_int_equal(number_scan(line_at(is_padded ? padded : text), &number), strlen(text));
        if (number.value != expected || signbit(number.value) != signbit(expected))
            fail_msg("%s was read as %.17g", text, number.value);
    }
}

static void printed_doubles(void **state)
{
    (void)state;
    unsigned short seed[3] = {1, 2, 3};
    for (int i = 0; i < TRIALS; i++) {
        const double value = (erand48(seed) - 0.5) / 3 * pow(10, 80 * erand48(seed) - 45);
        char text[96];
        snprintf(text, sizeof text, i % 2 ? "%.*e" : "%+.*f", i / 2 % 24, value);
        check_as_strtod(text);
    }
}

/* Where rounding twice would go wrong. */
static void numbers_near_the_middle_of_two_doubles(void **state)
{
    (void)state;
    unsigned short seed[3] = {4, 5, 6};
    for (int i = 0; i < TRIALS; i++) {
        const double low = (1 + erand48(seed)) / 3 * pow(10, 100 * erand48(seed) - 50);
        char text[96];
        snprintf(text, sizeof text, "%.*Le", 16 + i % 5,
                 ((long double)low + nextafter(low, INFINITY)) / 2);
        check_as_strtod(text);
    }
}

static void edges(void **state)
{
    (void)state;
    static const char *const texts[] = {"-0",
                                        "0e9999",
                                        ".5",
                                        "5.",
                                        "9007199254740993",
                                        "18446744073709551616",
                                        "1.8446744073709551616",
                                        "9999999999999999999",
                                        "0.000000000000000000000000123456789",
                                        "0000000000000000000000.0",
                                        "1e23",
                                        "4.9e-324",
                                        "1e-400",
                                        "1.7976931348623157e308"};
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        check_as_strtod(texts[i]);
    static const char *const others[] = {"",    "-",     ".",    "e5",    "1e",
                                         "1e+", "1e999", "0x10", "1.2.3", "--1"};
    for (size_t i = 0; i < COUNT_OF(others); i++)
        assert_false(cell_is_number(line_at(others[i])));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(printed_doubles),
        cmocka_unit_test(numbers_near_the_middle_of_two_doubles),
        cmocka_unit_test(edges),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
