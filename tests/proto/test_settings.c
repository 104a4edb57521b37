#include <stdlib.h>

#include "proto/memory.h"
#include "proto/settings.h"
#include "tests/check.h"

static const struct setting table[] = {
    {"plasma.length", SETTING_NUMBER, NULL, "Length.", DIMENSION_LENGTH, 1e-3, 1},
    {"fit.counts", SETTING_INTEGER, "auto", "Counts.", DIMENSION_NONE, 2, 1e6, WORDS("auto")},
    {"fit.model", SETTING_CHOICE, "beck", "Model.", .words = WORDS("beck", "line")},
    {"fit.joint", SETTING_FLAG, "no", "Joint."},
    {"log.note", SETTING_TEXT, NULL, "Note."},
    {"log.file", SETTING_PATH, NULL, "File."},
    {NULL},
};

static struct settings *declared(void)
{
    struct settings *settings = settings_new();
    settings_declare(settings, table);
    return settings;
}

static struct settings *read_text(const char *text)
{
    struct error error;
    struct settings *settings = declared();
    if (!settings_read_text(settings, text, "lab/tpar.ini", &error))
        fail_msg("%s", error.message);
    return settings;
}

static void reads_a_file_as_people_write_it(void **state)
{
    (void)state;
    static const char *const files[] = {
        "[plasma]\nlength = 1.5cm\n[fit]\nmodel = line\njoint = yes\n",
        "# Trap 2\n\n[ PLASMA ]\n  Length=1,5 cm ; measured\n[Fit] # how\n  MODEL: "
        "Line\n\tjoint=ON",
        "plasma.length = \"15 mm\" # measured\nfit.model = 'line'\nfit.joint = 1 # at last\n",
        "[plasma]\n\u00a0length\u00a0=\u00a015\u00a0mm\n[fit]\nmodel = “line”\njoint = "
        "true\u00a0\n",
    };
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        struct settings *settings = read_text(files[i]);
        assert_near(settings_number(settings, "plasma.length"), 0.015, 1e-15);
        assert_string_equal(settings_text(settings, "fit.model"), "line");
        assert_true(settings_flag(settings, "fit.joint"));
        assert_false(settings_is_chosen(settings, "fit.counts"));
        settings_free(settings);
    }
}

static void keeps_text_whole_and_anchors_paths(void **state)
{
    (void)state;
    struct settings *settings = read_text("[log]\nnote = \"shot #4 ; cold\" ; why\nfile = a.db\n");
    assert_string_equal(settings_text(settings, "log.note"), "shot #4 ; cold");
    assert_string_equal(settings_text(settings, "log.file"), "lab/a.db");
    settings_free(settings);
}

static void gives_file_line_and_cause(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"[plasma]\n\nlength = 1\n", "a.ini:3: plasma.length: \"1\" needs a unit"},
        {"[plasma]\nlength = 2m\n", "a.ini:2: plasma.length: 2m is outside the range"},
        {"[plasma]\nlenght = 1cm\n", "a.ini:2: unknown setting plasma.lenght; did you mean"},
        {"[fit]\ncounts = 2.5\n", "a.ini:2: fit.counts: \"2.5\" is not a whole number"},
        {"[fit]\nmodel = bek\n", "a.ini:2: fit.model: \"bek\" is not one of: beck, line"},
        {"[fit]\njoint = maybe\n", "a.ini:2: fit.joint: \"maybe\" is neither"},
        {"[fit]\nmodel = line\nmodel = beck\n", "a.ini:3: fit.model is already set at a.ini:2"},
        {"[fit\nmodel = line\n", "a.ini:1: expected [section]"},
        {"[fit]\nmodel line\n", "a.ini:2: expected [section] or key = value"},
        {"[fit] model = line\n", "a.ini:1: expected [section]"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct error error;
        struct settings *settings = declared();
        if (settings_read_text(settings, cases[i][0], "a.ini", &error))
            fail_msg("accepted %s", cases[i][0]);
        assert_contains(error.message, cases[i][1]);
        settings_free(settings);
    }
}

static void a_long_line_is_whole_or_refused(void **state)
{
    (void)state;
    char text[6000];
    struct error error;
    snprintf(text, sizeof text, "log.note = %04000d", 0);
    struct settings *settings = read_text(text);
    assert_int_equal(strlen(settings_text(settings, "log.note")), 4000);
    snprintf(text, sizeof text, "log.note = %05000d", 0);
    assert_false(settings_read_text(settings, text, "a.ini", &error));
    assert_contains(error.message, "a.ini:1: the line is longer than the limit");
    settings_free(settings);
}

static void a_refused_value_changes_nothing(void **state)
{
    (void)state;
    struct error error;
    struct settings *settings = read_text("fit.counts = 40"), *copy = settings_copy(settings);
    assert_false(settings_assign(settings, "fit.counts=1", &error));
    assert_near(settings_number(settings, "fit.counts"), 40, 0);
    assert_true(settings_assign(settings, "FIT.counts=Auto", &error));
    assert_int_equal(settings_word(settings, "fit.counts"), 0);
    assert_near(settings_number(copy, "fit.counts"), 40, 0);
    settings_free(copy);
    settings_free(settings);
}

static void recorded_settings_yield_to_the_user(void **state)
{
    (void)state;
    struct error error;
    struct settings *then = read_text("fit.model = line\nplasma.length = 1\tcm");
    struct settings *now = read_text("fit.model = beck");
    json_t *recorded = settings_to_json(then);
    json_object_set_new(recorded, "future.key", json_string("1"));
    assert_true(settings_suggest(now, recorded, &error));
    assert_string_equal(settings_text(now, "fit.model"), "beck");
    assert_near(settings_number(now, "plasma.length"), 0.01, 0);
    assert_null(settings_text(now, "log.note"));
    json_decref(recorded);
    settings_free(then);
    settings_free(now);
}

static void the_annotated_file_reads_back_when_uncommented(void **state)
{
    (void)state;
    struct settings *settings = read_text("plasma.length = 2cm\nfit.joint = on");
    char *text;
    size_t size;
    FILE *file = open_memstream(&text, &size);
    settings_write_annotated(settings, file);
    fclose(file);
    for (char *at = text; (at = strstr(at, "\n;"));)
        *++at = ' ';
    struct settings *read = read_text(text);
    json_t *before = settings_to_json(settings), *after = settings_to_json(read);
    assert_true(json_equal(before, after));
    json_decref(before);
    json_decref(after);
    settings_free(read);
    settings_free(settings);
    free(text);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reads_a_file_as_people_write_it),
        cmocka_unit_test(keeps_text_whole_and_anchors_paths),
        cmocka_unit_test(gives_file_line_and_cause),
        cmocka_unit_test(a_long_line_is_whole_or_refused),
        cmocka_unit_test(a_refused_value_changes_nothing),
        cmocka_unit_test(recorded_settings_yield_to_the_user),
        cmocka_unit_test(the_annotated_file_reads_back_when_uncommented),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
