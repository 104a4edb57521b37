#include "daemon/analysis/electrodes.h"

#include <gsl/gsl_sf_bessel.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "proto/memory.h"
#include "proto/quantity.h"

enum {
    TERMS = 32,
    AVERAGED_TERMS = 16,
    POINTS_PER_RADIUS = 32,
    MAX_POINTS = 8192,
};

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

struct series {
    double zeros[TERMS], weights[TERMS];
};

/* The Fourier-Bessel series alternates, and converges slowly near an edge. Tapering its last terms
 * as repeated averaging of the partial sums would (Euler's transform) mends that. */
static struct series make_series(void)
{
    struct series series;
    double taper = 1, binomial = pow(0.5, AVERAGED_TERMS);
    for (int n = 0; n < TERMS; n++) {
        const int k = n - (TERMS - AVERAGED_TERMS);
        if (k >= 0) {
            taper -= binomial;
            binomial *= (double)(AVERAGED_TERMS - k) / (k + 1);
        }
        series.zeros[n] = gsl_sf_bessel_zero_J0((unsigned)n + 1);
        series.weights[n] = taper / (series.zeros[n] * gsl_sf_bessel_J1(series.zeros[n]));
    }
    return series;
}

/* The potential on axis at `radii` past a place where the wall steps from 0 to 1. */
static double step_response(const struct series *series, double radii)
{
    double tail = 0;
    for (size_t n = 0; n < TERMS && series->zeros[n] * fabs(radii) < 40; n++)
        tail += series->weights[n] * exp(-series->zeros[n] * fabs(radii));
    return radii > 0 ? 1 - tail : tail;
}

/* The potential along the axis is fixed_V + V ramped. */
struct axis {
    size_t count;
    size_t floor_limit; /* The plasma lies before this point. */
    double fixed_V[MAX_POINTS], ramped[MAX_POINTS];
    double height_V[MAX_POINTS];
    size_t exit_peak[MAX_POINTS];
};

/* A ramped barrier that sinks below the well forms a well of its own, which is not the plasma's.
 * Next to the closed end, though, the ramped electrode is the well. */
static double floor_limit_m(const struct stack *stack)
{
    const struct electrode *ramped = stack->each;
    while (ramped->gain == 0)
        ramped++;
    return ramped == stack->each + 1 ? stack->each[stack->count - 1].to_m
                                     : ramped->from_m + 0.4 * (ramped->to_m - ramped->from_m);
}

static void solve_axis(const struct stack *stack, double radius_m, struct axis *axis)
{
    const struct series series = make_series();
    const struct electrode *each = stack->each;
    const double first_m = each[0].from_m - radius_m;
    const double span_m = each[stack->count - 1].to_m + radius_m - first_m;
    axis->count = (size_t)fmin(span_m / radius_m * POINTS_PER_RADIUS, MAX_POINTS);
    const double limit_m = floor_limit_m(stack);
    for (size_t i = 0; i < axis->count; i++) {
        const double z_m = first_m + span_m * (double)i / (double)(axis->count - 1);
        axis->floor_limit += z_m < limit_m;
        double inside = step_response(&series, (z_m - each[0].from_m) / radius_m);
        for (size_t k = 0; k < stack->count; k++) {
            const double edge_m =
                k + 1 < stack->count ? (each[k].to_m + each[k + 1].from_m) / 2 : each[k].to_m;
            const double beyond = step_response(&series, (z_m - edge_m) / radius_m);
            axis->ramped[i] += (inside - beyond) * each[k].gain;
            axis->fixed_V[i] += (inside - beyond) * each[k].offset_V;
            inside = beyond;
        }
    }
}

/* The vertex of the parabola through a peak or trough and its neighbours. */
static double vertex_V(const struct axis *axis, size_t i)
{
    const double *height_V = axis->height_V;
    if (i == 0 || i + 1 == axis->count)
        return height_V[i];
    const double slope = (height_V[i + 1] - height_V[i - 1]) / 2;
    const double bend = height_V[i + 1] - 2 * height_V[i] + height_V[i - 1];
    return fabs(bend) > fabs(slope) ? height_V[i] - slope * slope / (2 * bend) : height_V[i];
}

/* The deepest well, measured to the lower of its two rims. */
static double well_depth_V(struct axis *axis, double sign, double ramp_V)
{
    double *height_V = axis->height_V;
    for (size_t i = axis->count, peak = i - 1; i-- > 0;) {
        height_V[i] = sign * (axis->fixed_V[i] + ramp_V * axis->ramped[i]);
        axis->exit_peak[i] = peak = height_V[i] > height_V[peak] ? i : peak;
    }
    size_t floor = 0, rim = 0;
    for (size_t i = 0, peak = 0; i < axis->floor_limit && i + 1 < axis->count; i++) {
        peak = height_V[i] > height_V[peak] ? i : peak;
        const size_t lower =
            height_V[peak] < height_V[axis->exit_peak[i]] ? peak : axis->exit_peak[i];
        if (height_V[i] <= height_V[i + 1] &&
            height_V[lower] - height_V[i] > height_V[rim] - height_V[floor]) {
            floor = i;
            rim = lower;
        }
    }
    return rim == floor ? 0 : vertex_V(axis, rim) - vertex_V(axis, floor);
}

bool electrodes_tabulate(const char *text, double wall_radius_m,
                         double ramp_V[ELECTRODE_TABLE_ROWS], double depth_V[ELECTRODE_TABLE_ROWS],
                         struct error *error)
{
    struct stack stack;
    if (!electrodes_parse(text, &stack, error))
        return false;
    if (stack.each[0].gain != 0) {
        const struct stack given = stack;
        for (size_t k = 0; k < stack.count; k++) {
            const struct electrode each = given.each[stack.count - 1 - k];
            stack.each[k] = (struct electrode){-each.to_m, -each.from_m, each.offset_V, each.gain};
        }
    }

    /* The closed end repels the particles more than the next electrode that differs from it. */
    double contrast_V = 0, largest_V = 0;
    for (size_t k = 0; k < stack.count; k++) {
        largest_V = fmax(largest_V, fabs(stack.each[k].offset_V));
        if (contrast_V == 0 && stack.each[k].gain == 0)
            contrast_V = stack.each[0].offset_V - stack.each[k].offset_V;
    }
    if (contrast_V == 0)
        return FAIL(error, "the fixed electrodes all have one voltage, so they form no well");

    struct axis *axis = memory_new(1, sizeof *axis);
    solve_axis(&stack, wall_radius_m, axis);
    const double sign = copysign(1, contrast_V);
    for (size_t i = 0; i < ELECTRODE_TABLE_ROWS; i++) {
        ramp_V[i] = largest_V * (4 * (double)i / (ELECTRODE_TABLE_ROWS - 1) - 2);
        depth_V[i] = sign * well_depth_V(axis, sign, ramp_V[i]);
    }
    free(axis);
    return true;
}
