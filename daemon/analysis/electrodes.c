#include "daemon/analysis/electrodes.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "proto/memory.h"

#define BLANKS " \t\n"

/* What stands before the word: nothing, a sign, or a number with or without "*". */
static bool parse_gain(const char *text, double *gain)
{
    if (!text[strspn(text, "+-")] && strlen(text) <= 1) {
        *gain = *text == '-' ? -1 : 1;
        return true;
    }
    char *end;
    *gain = strtod(text, &end);
    return end > text && (!*end || strcmp(end, "*") == 0) && isfinite(*gain) && *gain != 0;
}

/* Takes "40V", "ramp", "-0.5*ramp+2V" or "2V-ramp", with any blanks. */
static bool parse_voltage(char *text, struct electrode *electrode, struct error *error)
{
    if (!strcasestr(text, "ramp"))
        return quantity_parse(text, DIMENSION_VOLTAGE, &electrode->offset_V, error);
    size_t length = 0;
    for (const char *at = text; *at; at++)
        if (!strchr(BLANKS, *at))
            text[length++] = *at;
    text[length] = '\0';

    char *word = strcasestr(text, "ramp"), *factor = word;
    const char *offset = word + strlen("ramp");
    *word = '\0';
    while (factor > text && !(strchr("+-", *factor ? *factor : '*') && !strchr("eE", factor[-1])))
        factor--;
    const bool has_one_offset = !*offset || (factor == text && strchr("+-", *offset));
    if (!parse_gain(factor, &electrode->gain) || !has_one_offset)
        return FAIL(error, "write a ramped voltage like ramp, 0.5*ramp or -0.5*ramp+2V");
    if (factor > text) {
        *factor = '\0';
        offset = text;
    }
    return !*offset || quantity_parse(offset, DIMENSION_VOLTAGE, &electrode->offset_V, error);
}

static bool parse_electrode(char *text, struct electrode *electrode, struct error *error)
{
    char *rest;
    const char *from = strtok_r(text, BLANKS, &rest), *to = strtok_r(NULL, BLANKS, &rest);
    if (!to || !rest[strspn(rest, BLANKS)])
        return FAIL(error,
                    "give its start, its end and its voltage or \"ramp\", as in 0mm 20mm 50V");
    *electrode = (struct electrode){0};
    rest += strspn(rest, BLANKS);
    for (size_t length = strlen(rest); strchr(BLANKS, rest[--length]);)
        rest[length] = '\0';
    return quantity_parse(from, DIMENSION_LENGTH, &electrode->from_m, error) &&
           quantity_parse(to, DIMENSION_LENGTH, &electrode->to_m, error) &&
           parse_voltage(rest, electrode, error) &&
           (electrode->to_m > electrode->from_m || FAIL(error, "it must end after it starts"));
}

static bool parse_stack(char *text, struct stack *stack, struct error *error)
{
    char *rest;
    bool has_ramp = false;
    stack->count = 0;
    for (char *part = strtok_r(text, ",;", &rest); part; part = strtok_r(NULL, ",;", &rest)) {
        if (stack->count == TRAP_MOST_ELECTRODES)
            return FAIL(error, "there can be at most %d electrodes", TRAP_MOST_ELECTRODES);
        struct electrode *electrode = &stack->each[stack->count++];
        if (!parse_electrode(part, electrode, error)) {
            error_prefix(error, "electrode %zu", stack->count);
            return false;
        }
        if (stack->count > 1 && electrode->from_m < electrode[-1].to_m - 1e-9)
            return FAIL(error, "electrode %zu starts before the one before it ends", stack->count);
        has_ramp |= electrode->gain != 0;
    }
    return (stack->count >= 2 && has_ramp) ||
           FAIL(error, "give at least two electrodes, and write \"ramp\" for one's voltage");
}

bool electrodes_parse(const char *text, struct stack *stack, struct error *error)
{
    char *copy = memory_copy_text(text);
    const bool is_parsed = parse_stack(copy, stack, error);
    free(copy);
    return is_parsed;
}

/* Each file or run asks several times, and finding it costs more than the fit. */
static const char *find_well(const struct stack *stack, struct well *well)
{
    static _Thread_local struct stack last_stack;
    static _Thread_local struct well last_well;
    if (!same_bytes(stack, &last_stack, sizeof *stack)) {
        const char *why = well_find(stack, well);
        if (why)
            return why;
        last_stack = *stack;
        last_well = *well;
    }
    *well = last_well;
    return NULL;
}

struct well *electrodes_well(const struct settings *settings, double charge_sign,
                             struct error *error)
{
    struct stack stack = {settings_number(settings, "plasma.wall_radius"), charge_sign};
    if (electrodes_parse(settings_text(settings, "barrier.electrodes"), &stack, error)) {
        struct well *well = memory_new(1, sizeof *well);
        const char *why = find_well(&stack, well);
        if (!why)
            return well;
        free(well);
        error_set(error, "%s", why);
    }
    settings_blame(settings, "barrier.electrodes", error);
    return NULL;
}

bool electrodes_allow_depth(const struct well *well, double depth_V)
{
    /* A lab's own depths come from a slightly different drawing. */
    return fabs(depth_V) <= 1.2 * well_depth_V(well, well->deepest_V);
}
