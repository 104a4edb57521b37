#include "drivers/file/number.h"

#include <float.h>
#include <stdlib.h>

enum {
    MOST_DIGITS = 80,
    WORD_DIGITS = 19, /* So many always fit in 64 bits. */
    EXACT_POWER = 27, /* Of ten, in a mantissa of 64 bits. */
};

/* Without a decimal mark, strtod does not depend on the locale. */
static double convert_slowly(const char *start, const char *end, int exponent)
{
    char plain[MOST_DIGITS + 16], *out = plain;
    for (; start < end; start++)
        if (is_digit(*start))
            *out++ = *start;
    *out++ = 'e';
    *out++ = exponent < 0 ? '-' : '+';
    for (int place = 10000; place > 0; place /= 10)
        *out++ = (char)('0' + abs(exponent) / place % 10);
    *out = '\0';
    return strtod(plain, NULL);
}

/* At most one rounding, for an exponent from 0 to twice EXACT_POWER. */
static long double power_of_ten(int exponent)
{
    static const long double powers[EXACT_POWER + 1] = {
        1e0L,  1e1L,  1e2L,  1e3L,  1e4L,  1e5L,  1e6L,  1e7L,  1e8L,  1e9L,
        1e10L, 1e11L, 1e12L, 1e13L, 1e14L, 1e15L, 1e16L, 1e17L, 1e18L, 1e19L,
        1e20L, 1e21L, 1e22L, 1e23L, 1e24L, 1e25L, 1e26L, 1e27L};
    return exponent <= EXACT_POWER ? powers[exponent]
                                   : powers[EXACT_POWER] * powers[exponent - EXACT_POWER];
}

double number_of_many_digits(const char *start, const char *end, uint64_t digits, int exponent)
{
    if (end - start > MOST_DIGITS)
        return NAN;
    if (digits == 0 && end - start <= WORD_DIGITS)
        return 0;
    const char *first = start;
    while (first < end && (*first == '0' || !is_digit(*first)))
        first++;
    const char *mark = first;
    while (mark < end && end - first > WORD_DIGITS && is_digit(*mark))
        mark++;
    const bool fits_word = end - first - (mark < end) <= WORD_DIGITS;
    if (LDBL_MANT_DIG < 64 || !fits_word || abs(exponent) > 2 * EXACT_POWER)
        return convert_slowly(start, end, exponent);

    /* Two roundings leave this within LDBL_EPSILON of the number. If all that lies within twice
     * that rounds to one double, so does the number; and it does for any that was printed from a
     * double with 17 digits or more. */
    const long double near = exponent < 0 ? (long double)digits / power_of_ten(-exponent)
                                          : (long double)digits * power_of_ten(exponent);
    const double low = (double)(near * (1 - 2 * LDBL_EPSILON));
    const double high = (double)(near * (1 + 2 * LDBL_EPSILON));
    return low == high ? low : convert_slowly(start, end, exponent);
}
