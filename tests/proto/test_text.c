#include <stdlib.h>

#include "proto/memory.h"
#include "proto/text.h"
#include "tests/check.h"

struct sample {
    const char *bytes;
    size_t count;
    const char *expected;
};

#define BYTES(literal) literal, sizeof(literal) - 1

static void decodes_encodings_and_line_ends(void **state)
{
    (void)state;
    static const struct sample samples[] = {
        {BYTES(""), ""},
        {BYTES("\xef\xbb\xbft µs\n"), "t µs\n"},
        {BYTES("t \xb5s \x80"), "t µs €"},
        {BYTES("\x81\xb5s"), "\xc2\x81µs"},
        {BYTES("\xff\xfet\0\xb5\0\r\0\n\0"), "tµ\n"},
        {BYTES("\xfe\xff\0t\0\xb5"), "tµ"},
        {BYTES("t\0s\0"), "ts"},
        {BYTES("\0t\0s"), "ts"},
        {BYTES("\xff\xfe\0\0t\0\0\0"), "t"},
        {BYTES("1\r2\r\n3\n4\r\r\n5\r\n\x1a"), "1\n2\n3\n4\n5\n"},
    };
    for (size_t i = 0; i < COUNT_OF(samples); i++) {
        struct error error;
        char *text = text_decode(samples[i].bytes, samples[i].count, &error);
        assert_non_null(text);
        assert_string_equal(text, samples[i].expected);
        free(text);
    }
}

static void refuses_what_is_not_text(void **state)
{
    (void)state;
    static const struct sample samples[] = {
        {BYTES("1.5\n2\0\n"), "line 2 holds a zero byte"},
        {BYTES("PK\3\4"), "save it as CSV"},
        {BYTES("\xff\xfet\0s"), "byte 5 is not UTF-16"},
    };
    for (size_t i = 0; i < COUNT_OF(samples); i++) {
        struct error error;
        assert_null(text_decode(samples[i].bytes, samples[i].count, &error));
        assert_contains(error.message, samples[i].expected);
    }
}

static void printable_text_has_no_controls_or_broken_characters(void **state)
{
    (void)state;
    char *text = text_printable("µ\x1b[0m\n\xc2\x9b|\xed\xa0\x80|\xc0\xaf|\xe2\x82");
    assert_string_equal(text, "µ?[0m??|???|??|??");
    free(text);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(decodes_encodings_and_line_ends),
        cmocka_unit_test(refuses_what_is_not_text),
        cmocka_unit_test(printable_text_has_no_controls_or_broken_characters),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
