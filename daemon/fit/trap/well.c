#include "daemon/fit/trap/well.h"

#include <math.h>
#include <stdlib.h>

#include "daemon/fit/trap/vacuum.h"

enum {
    POINTS_PER_RADIUS = 32,
    MOST_POINTS = 8192,
};

/* Of the greatest depth: what is left of an open well, and a change too small to count. */
#define OPEN_SHARE 0.1
#define LEVEL_SHARE 1e-3
#define NOISE_SHARE 1e-6 /* Of a potential. */

/* The potential along the axis, from the closed end, is fixed_V + V ramped. */
struct axis {
    size_t count;
    size_t floor_start, floor_limit; /* The plasma lies between these points. */
    bool extracts; /* Then the last rise to the ground beyond the stack is no rim. */
    double z_m[MOST_POINTS], fixed_V[MOST_POINTS], ramped[MOST_POINTS];
    double height_V[MOST_POINTS];
    size_t exit_peak[MOST_POINTS];
    size_t floor[WELL_ROWS], rim[WELL_ROWS];
};

/* The first of those that follow the ramp most, after the one at the closed end. */
static size_t find_ramped(const struct stack *stack)
{
    size_t ramped = 1;
    for (size_t k = 2; k < stack->count; k++) {
        const double gain = stack->each[k].gain, most = stack->each[ramped].gain;
        ramped = fabs(gain) > fabs(most) || (gain == -most && gain > 0) ? k : ramped;
    }
    return ramped;
}

/* The closed end repels the particles more than the next electrode that differs from it. */
static double likely_sign(const struct stack *stack)
{
    const double gain = stack->each[find_ramped(stack)].gain;
    for (size_t k = 1; k < stack->count; k++)
        if (stack->each[k].gain != gain && stack->each[k].offset_V != stack->each[0].offset_V)
            return copysign(1, stack->each[0].offset_V - stack->each[k].offset_V);
    return 0;
}

/* A ramped barrier that sinks below the well forms a well of its own, which is not the plasma's.
 * Next to the closed end, though, the ramped electrode is the well. */
static double floor_limit_m(const struct stack *stack, double sign)
{
    const struct electrode *ramped = &stack->each[find_ramped(stack)];
    for (const struct electrode *each = stack->each; each < ramped - 1; each++)
        if (sign * each->offset_V > sign * ramped[-1].offset_V)
            return ramped->from_m +
                   fmin(0.4 * (ramped->to_m - ramped->from_m), 3 * stack->wall_radius_m);
    return stack->each[stack->count - 1].to_m;
}

/* Whether the electrode that draws the particles most lies past the ramped one, below ground. */
static bool has_extractor(const struct stack *stack, double sign)
{
    size_t lowest = 0;
    for (size_t k = 1; k < stack->count; k++)
        lowest = sign * stack->each[k].offset_V < sign * stack->each[lowest].offset_V ? k : lowest;
    return lowest > find_ramped(stack) && sign * stack->each[lowest].offset_V < 0;
}

static bool solve_axis(const struct stack *stack, double sign, struct axis *axis)
{
    const double radius_m = stack->wall_radius_m, first_m = stack->each[0].from_m - radius_m;
    const double span_m = stack->each[stack->count - 1].to_m + radius_m - first_m;
    const double limit_m = floor_limit_m(stack, sign);
    axis->count = (size_t)fmin(span_m / radius_m * POINTS_PER_RADIUS, MOST_POINTS);
    axis->extracts = has_extractor(stack, sign);
    /* A ramped closed end that sinks forms a well of its own too. */
    const double start_m = stack->each[0].gain != 0 ? stack->each[0].to_m : -INFINITY;
    axis->floor_start = axis->floor_limit = 0;
    for (size_t i = 0; i < axis->count; i++) {
        axis->z_m[i] = first_m + span_m * (double)i / (double)(axis->count - 1);
        axis->floor_start += axis->z_m[i] < start_m;
        axis->floor_limit += axis->z_m[i] < limit_m;
    }
    const struct places places = {1, axis->count, &(double){0}, axis->z_m, 1};
    return vacuum_potential(stack, places, axis->fixed_V, axis->ramped);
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
static double depth_V(struct axis *axis, double sign, double ramp_V, size_t row)
{
    double *height_V = axis->height_V;
    for (size_t i = axis->count, peak = i - 1; i-- > 0;) {
        height_V[i] = sign * (axis->fixed_V[i] + ramp_V * axis->ramped[i]);
        const bool is_first_top =
            axis->extracts && peak + 1 == axis->count && i + 2 < axis->count &&
            height_V[i + 1] > height_V[i + 2] + NOISE_SHARE * fabs(height_V[i + 1]);
        peak = is_first_top ? i + 1 : peak;
        axis->exit_peak[i] = peak = height_V[i] > height_V[peak] ? i : peak;
    }
    size_t floor = 0, rim = 0;
    for (size_t i = 0, peak = 0; i < axis->floor_limit && i + 1 < axis->count; i++) {
        peak = height_V[i] > height_V[peak] ? i : peak;
        const size_t lower =
            height_V[peak] < height_V[axis->exit_peak[i]] ? peak : axis->exit_peak[i];
        if (i > axis->floor_start && height_V[i] <= fmin(height_V[i - 1], height_V[i + 1]) &&
            height_V[lower] - height_V[i] > height_V[rim] - height_V[floor]) {
            floor = i;
            rim = lower;
        }
    }
    axis->floor[row] = floor;
    axis->rim[row] = rim;
    return rim == floor ? 0 : vertex_V(axis, rim) - vertex_V(axis, floor);
}

/* The ramp opens the well on the side of the deepest row where the exit is its lower rim. A long
 * well is as deep at every ramp beyond that of its closed end. */
static void find_opening(const struct axis *axis, struct well *well)
{
    const double *depths_V = well->depth_V;
    int greatest = 0;
    for (int row = 1; row < WELL_ROWS; row++)
        greatest = depths_V[row] > depths_V[greatest] ? row : greatest;
    const double slack_V = LEVEL_SHARE * depths_V[greatest];
    int deepest = greatest, emptiest = greatest;
    well->opens = false;
    for (int step = -1; step <= 1 && !well->opens; step += 2) {
        deepest = emptiest = greatest;
        for (int row = greatest;
             row >= 0 && row < WELL_ROWS && depths_V[row] < depths_V[emptiest] + slack_V;
             row += step) {
            deepest = depths_V[row] > depths_V[greatest] - slack_V ? row : deepest;
            emptiest = depths_V[row] < depths_V[emptiest] ? row : emptiest;
        }
        const int last_held = emptiest == greatest ? greatest : emptiest - step;
        well->ramp_sign = -step;
        well->opens = depths_V[last_held] < OPEN_SHARE * depths_V[greatest] &&
                      axis->rim[last_held] > axis->floor[last_held];
    }
    if (!well->opens) {
        deepest = greatest;
        emptiest = greatest ? 0 : WELL_ROWS - 1;
        well->ramp_sign = greatest ? 1 : -1;
    }
    well->deepest_V = well->ramp_V[deepest];
    well->floor_m = (well->exits_first ? -1 : 1) * axis->z_m[axis->floor[deepest]];
    well->emptiest_V = well->ramp_V[emptiest];
}

/* For the well's sign, and a stack that begins with its closed end. */
static bool tabulate(const struct stack *stack, struct axis *axis, struct well *well)
{
    if (!solve_axis(stack, well->charge_sign, axis))
        return false;
    double largest_V = 0;
    for (size_t k = 0; k < stack->count; k++)
        largest_V = fmax(largest_V, fabs(stack->each[k].offset_V));
    const struct electrode *ramped = &stack->each[find_ramped(stack)];
    for (size_t row = 0; row < WELL_ROWS; row++) {
        const double share = 4 * (double)row / (WELL_ROWS - 1) - 2;
        well->ramp_V[row] =
            share * largest_V / fabs(ramped->gain) - ramped->offset_V / ramped->gain;
        well->depth_V[row] = depth_V(axis, well->charge_sign, well->ramp_V[row], row);
    }
    find_opening(axis, well);
    return true;
}

/* Tries each end as the exit with the likely sign, and then with the other, until the well opens.
 * If it never does, the first stands. */
static const char *try_readings(const struct stack *given, struct axis *axis, struct well *trial,
                                struct well *well)
{
    const char *why = "the fixed electrodes all have one voltage, or none closes an end, so they "
                      "form no well";
    double sign = 0;
    for (int reading = 0; reading < 4; reading++) {
        struct stack stack = *given;
        trial->exits_first = reading % 2;
        if (trial->exits_first)
            stack_mirror(&stack);
        if (fabs(stack.each[0].gain) > fabs(stack.each[find_ramped(&stack)].gain))
            continue;
        sign = sign != 0 ? sign : likely_sign(&stack);
        trial->charge_sign = reading < 2 ? sign : -sign;
        if (sign == 0)
            continue;
        if (!tabulate(&stack, axis, trial))
            return "out of memory";
        trial->opens &= trial->charge_sign * given->charge_sign >= 0;
        if (why || trial->opens)
            *well = *trial;
        why = NULL;
        if (trial->opens)
            break;
    }
    return why;
}

const char *well_find(const struct stack *stack, struct well *well)
{
    struct work {
        struct axis axis;
        struct well trial;
    } *work = malloc(sizeof *work);
    const char *why = work ? try_readings(stack, &work->axis, &work->trial, well) : "out of memory";
    free(work);
    return why;
}

double well_depth_V(const struct well *well, double ramp_V)
{
    const double place = (ramp_V - well->ramp_V[0]) / (well->ramp_V[1] - well->ramp_V[0]);
    const double row = fmin(fmax(floor(place), 1), WELL_ROWS - 3), t = place - row;
    const double *at = &well->depth_V[(size_t)row];
    const double chord = at[1] - at[0], before = (at[1] - at[-1]) / 2, after = (at[2] - at[0]) / 2;
    if (t < 0 || t > 1)
        return t < 0 ? at[0] + t * before : at[1] + (t - 1) * after;
    return at[0] +
           t * (before + t * (3 * chord - 2 * before - after + t * (before + after - 2 * chord)));
}

double well_ramp_V(const struct well *well, double depth_V)
{
    /* The two rows at each end lie next to a corner of the table. */
    const double step_V = well->ramp_sign * (well->ramp_V[1] - well->ramp_V[0]);
    double shallow_V = well->emptiest_V + 2 * step_V, deep_V = well->deepest_V - 2 * step_V;
    double least_V = well_depth_V(well, shallow_V), most_V = well_depth_V(well, deep_V);
    const int halvings = depth_V > least_V && depth_V < most_V ? 18 : 0;
    for (int i = 0; i < halvings; i++) {
        const double middle_V = (shallow_V + deep_V) / 2, there_V = well_depth_V(well, middle_V);
        *(there_V < depth_V ? &shallow_V : &deep_V) = middle_V;
        *(there_V < depth_V ? &least_V : &most_V) = there_V;
    }
    return shallow_V + (deep_V - shallow_V) * (depth_V - least_V) / (most_V - least_V);
}

void well_orient(const struct well *well, struct stack *stack)
{
    if (well->exits_first)
        stack_mirror(stack);
    for (size_t k = 0; k < stack->count; k++) {
        stack->each[k].offset_V *= well->charge_sign;
        stack->each[k].gain *= well->charge_sign * well->ramp_sign;
    }
}
