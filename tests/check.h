/* cmocka, with the headers it needs before it and assertions on doubles and text. */
#pragma once

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

/* Fails on NaN too. */
#define assert_between(value, low, high)                                                           \
    do {                                                                                           \
        const double checked_ = (value);                                                           \
        if (!(checked_ >= (low) && checked_ <= (high)))                                            \
            fail_msg("%s is %.9g, outside [%.9g, %.9g]", #value, checked_, (double)(low),          \
                     (double)(high));                                                              \
    } while (0)

#define assert_near(value, expected, tolerance)                                                    \
    assert_between(value, (expected) - (tolerance), (expected) + (tolerance))

#define assert_contains(text, part)                                                                \
    do {                                                                                           \
        if (!strstr(text, part))                                                                   \
            fail_msg("\"%s\" lacks \"%s\"", text, part);                                           \
    } while (0)
