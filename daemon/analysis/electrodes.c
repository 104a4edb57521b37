#include "daemon/analysis/electrodes.h"

#include <gsl/gsl_sf_bessel.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "proto/memory.h"
#include "proto/quantity.h"

enum {
    MAX_ELECTRODES = 64,
    TERMS = 32,
    AVERAGED_TERMS = 16,
    POINTS_PER_RADIUS = 32,
    MAX_POINTS = 8192,
};

struct stack {
    size_t count;
    struct electrode {
        double from_m, to_m;
        double volts; /* NaN if ramped. */
    } each[MAX_ELECTRODES];
};

static bool parse_electrode(char *text, struct electrode *electrode, struct error *error)
{
    char *words[4], *rest;
    for (size_t i = 0; i < 4; i++)
        words[i] = strtok_r(i ? NULL : text, " \t\n", &rest);
    if (!words[2] || words[3])
        return FAIL(error,
                    "give its start, its end and its voltage or \"ramp\", as in 0mm 20mm 50V");
    electrode->volts = NAN;
    if (!quantity_parse(words[0], DIMENSION_LENGTH, &electrode->from_m, error) ||
        !quantity_parse(words[1], DIMENSION_LENGTH, &electrode->to_m, error) ||
        (strcasecmp(words[2], "ramp") != 0 &&
         !quantity_parse(words[2], DIMENSION_VOLTAGE, &electrode->volts, error)))
        return false;
    return electrode->to_m > electrode->from_m || FAIL(error, "it must end after it starts");
}

static bool parse_stack(char *text, struct stack *stack, struct error *error)
{
    char *rest;
    size_t ramped = 0;
    stack->count = 0;
    for (char *part = strtok_r(text, ",;", &rest); part; part = strtok_r(NULL, ",;", &rest)) {
        if (stack->count == MAX_ELECTRODES)
            return FAIL(error, "there can be at most %d electrodes", MAX_ELECTRODES);
        struct electrode *electrode = &stack->each[stack->count++];
        if (!parse_electrode(part, electrode, error)) {
            error_prefix(error, "electrode %zu", stack->count);
            return false;
        }
        if (stack->count > 1 && electrode->from_m < electrode[-1].to_m - 1e-9)
            return FAIL(error, "electrode %zu starts before the one before it ends", stack->count);
        ramped += isnan(electrode->volts) != 0;
    }
    if (stack->count < 3 || ramped == 0 || isnan(stack->each[0].volts))
        return FAIL(error, "give at least three electrodes: the first fixed, and one \"ramp\"");
    return true;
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
    while (!isnan(ramped->volts))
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
            if (isnan(each[k].volts))
                axis->ramped[i] += inside - beyond;
            else
                axis->fixed_V[i] += (inside - beyond) * each[k].volts;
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
    char *copy = memory_copy_text(text);
    const bool is_parsed = parse_stack(copy, &stack, error);
    free(copy);
    if (!is_parsed)
        return false;

    /* The closed end repels the particles more than the next electrode that differs from it. */
    double contrast_V = 0, largest_V = 0;
    for (size_t k = 0; k < stack.count; k++) {
        largest_V = fmax(largest_V, fabs(stack.each[k].volts));
        if (contrast_V == 0 && !isnan(stack.each[k].volts))
            contrast_V = stack.each[0].volts - stack.each[k].volts;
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
