/* Decimal numbers in text, correctly rounded and in any locale. A table's reader spends most of its
 * time here, so the usual case is inline. */
#pragma once

#include <endian.h>
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

struct number {
    double value;
    char mark;    /* '.', ',' or none. */
    bool is_long; /* Otherwise it is less than 9.1e37. */
};

/* The digits in [start, end), whatever mark lies among them, times ten to the `exponent`. `digits`
 * is their value modulo 2^64. Not finite if it is too large, or absurdly long. */
double number_of_many_digits(const char *start, const char *end, uint64_t digits, int exponent);

static inline bool is_digit(char letter)
{
    return (unsigned char)(letter - '0') <= 9;
}

/* Steps over a sign, the typographic minus included, and returns whether it is negative. */
static inline bool number_take_sign(const char **at)
{
    const char first = **at;
    if (first == "−"[0] && strncmp(*at, "−", 3) == 0) {
        *at += 3;
        return true;
    }
    /* No branch, as the sign of noise cannot be predicted. */
    *at += (first == '-') | (first == '+');
    return first == '-';
}

/* Appends digits to `*value`, and returns where they stop. */
static inline const char *number_take_digits(const char *at, uint64_t *value)
{
    for (unsigned digit; (digit = (unsigned char)*at - (unsigned)'0') <= 9; at++)
        *value = *value * 10 + digit;
    return at;
}

/* The same for long runs of them: eight at a time, and then four. */
static inline const char *number_take_decimals(const char *at, const char *end, uint64_t *value)
{
    const uint64_t each_byte = UINT64_C(0x0101010101010101);
    for (uint64_t word; end - at >= 8; at += 8) {
        memcpy(&word, at, sizeof word);
        word = le64toh(word) ^ '0' * each_byte;
        const uint64_t others = (word | (word + 6 * each_byte)) & 0xf0 * each_byte;
        if ((uint32_t)others)
            break;
        /* Neighbours are joined into pairs, fours and then all eight. */
        word = (word * 10 + (word >> 8)) & UINT64_C(0x00ff00ff00ff00ff);
        word = (word * 100 + (word >> 16)) & UINT64_C(0x0000ffff0000ffff);
        if (others) {
            *value = *value * 10000 + (uint32_t)word;
            at += 4;
            break;
        }
        *value = *value * 100000000 + (uint32_t)(word * 10000 + (word >> 32));
        if (!is_digit(at[8]))
            return at + 8;
    }
    return number_take_digits(at, value);
}

/* Steps over an exponent if there is one. */
static inline int number_take_exponent(const char **at)
{
    if ((**at | 0x20) != 'e')
        return 0;
    const char *start = *at + 1;
    const bool is_negative = number_take_sign(&start);
    uint64_t size = 0;
    const char *end = number_take_digits(start, &size);
    if (end == start || end - start > 4)
        return 0;
    *at = end;
    return is_negative ? -(int)size : (int)size;
}

/* Reads the number at `at`, in terminated text that goes on at least to `end`. Returns where it
 * stops, or NULL if there is none. Its value is not finite if it is too large. */
__attribute__((always_inline)) static inline const char *
number_read(const char *at, const char *end, bool takes_comma, struct number *number)
{
    static const double powers[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                    1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                    1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
    static const double signs[] = {1, -1};
    const bool is_negative = number_take_sign(&at);
    const char *const digits_start = at;
    uint64_t digits = 0;
    at = number_take_digits(at, &digits);
    const char *decimals_start = at;
    number->mark = '\0';
    if (*at == '.' || (takes_comma && *at == ',' && is_digit(at[1]))) {
        number->mark = *at;
        decimals_start = at + 1;
        at = number_take_decimals(decimals_start, end, &digits);
    }
    const char *const digits_end = at;
    const size_t count = (size_t)(digits_end - digits_start) - (number->mark != '\0');
    if (count == 0)
        return NULL;
    const int exponent = number_take_exponent(&at) - (int)(digits_end - decimals_start);

    /* Where the digits and the power are both exact doubles, one operation rounds correctly. */
    double size;
    number->is_long = count > 19 || digits > UINT64_C(1) << 53 || exponent < -22 || exponent > 22;
    if (number->is_long)
        size = number_of_many_digits(digits_start, digits_end, digits, exponent);
    else if (exponent < 0)
        size = (double)(int64_t)digits / powers[-exponent];
    else
        size = (double)(int64_t)digits * powers[exponent];
    number->value = signs[is_negative] * size;
    return at;
}
