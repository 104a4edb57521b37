#include "daemon/fit/optimise.h"

#include <math.h>

enum {
    MAX_STEPS = 60,
    MAX_HALVINGS = 12
};

/* Steps are judged by the fall in cost that they promise: 0.5 is one standard error. */
#define BEST_FIT_TOLERANCE 1e-4
#define PROFILE_TOLERANCE 1e-2

#define LONGEST_THERMAL_STEP 0.7
#define BENT_U 1.2 /* About a quarter of a Debye cylinder has escaped. */

/* Solves information step = right for the variables in `free`, by elimination in place. The matrix
 * is at most 4 by 4 and this runs every few microseconds, so a library call would cost more than
 * the sum. A variable that the others make redundant gets a step of 0. */
static void solve(const struct cost *cost, unsigned free, const double right[PARAMETERS],
                  double step[PARAMETERS])
{
    struct cost work = *cost;
    double rest[PARAMETERS] = {right[0], right[1], right[2], right[3]};
    for (size_t k = 0; k < PARAMETERS; k++) {
        if (!(work.information[k][k] > 1e-12 * cost->information[k][k]))
            free &= ~(1U << k);
        for (size_t i = k + 1; (free >> k & 1) && i < PARAMETERS; i++) {
            if (!(free >> i & 1))
                continue;
            const double factor = work.information[i][k] / work.information[k][k];
            for (size_t j = k + 1; j < PARAMETERS; j++)
                work.information[i][j] -= factor * work.information[k][j];
            rest[i] -= factor * rest[k];
        }
    }
    for (size_t k = PARAMETERS; k-- > 0;) {
        step[k] = 0;
        if (!(free >> k & 1))
            continue;
        for (size_t j = k + 1; j < PARAMETERS; j++)
            rest[k] -= step[j] != 0 ? work.information[k][j] * step[j] : 0;
        step[k] = rest[k] / work.information[k][k];
    }
}

static double dot(const double a[PARAMETERS], const double b[PARAMETERS])
{
    double sum = 0;
    for (size_t i = 0; i < PARAMETERS; i++)
        sum += b[i] != 0 ? a[i] * b[i] : 0;
    return sum;
}

static double promised_fall(const struct cost *cost, const double step[PARAMETERS])
{
    double fall = -dot(cost->gradient, step);
    for (size_t i = 0; i < PARAMETERS; i++)
        fall -= step[i] != 0 ? step[i] * dot(cost->information[i], step) / 2 : 0;
    return fall;
}

/* The best step of the variables in `free`, given the entries of `step` for the others. */
static void complete_step(const struct cost *cost, unsigned free, double step[PARAMETERS])
{
    double right[PARAMETERS], solved[PARAMETERS];
    for (size_t i = 0; i < PARAMETERS; i++)
        step[i] = free >> i & 1 ? 0 : step[i];
    for (size_t i = 0; i < PARAMETERS; i++)
        right[i] = -cost->gradient[i] - dot(cost->information[i], step);
    solve(cost, free, right, solved);
    for (size_t i = 0; i < PARAMETERS; i++)
        step[i] += solved[i];
}

/* As complete_step, within bounds. Returns the variables still free. */
static unsigned bound_step(const struct problem *problem, const struct fit *fit, unsigned free,
                           double step[PARAMETERS])
{
    const double *x = fit->point.x;
    complete_step(&fit->cost, free, step);
    for (int pass = 0; pass < 2; pass++) {
        const double u = problem_bounded_u(problem, x[LAST_U] + step[LAST_U]);
        if ((free >> BACKGROUND & 1) && step[BACKGROUND] < -x[BACKGROUND]) {
            step[BACKGROUND] = -x[BACKGROUND];
            free &= ~(1U << BACKGROUND);
        } else if ((free >> LAST_U & 1) && u != x[LAST_U] + step[LAST_U]) {
            step[LAST_U] = u - x[LAST_U];
            free &= ~(1U << LAST_U);
        } else {
            break;
        }
        complete_step(&fit->cost, free, step);
    }
    return free;
}

/* Fisher's information is the curvature only on average. Near the minimum, make it agree with the
 * change of gradient over the last step (a BFGS update). */
static void correct_curvature(const struct cost *before, const double step[PARAMETERS],
                              unsigned free, struct cost *cost)
{
    double change[PARAMETERS] = {0}, expected[PARAMETERS] = {0};
    for (size_t i = 0; i < PARAMETERS; i++)
        if (free >> i & 1) {
            change[i] = cost->gradient[i] - before->gradient[i];
            expected[i] = dot(cost->information[i], step);
        }
    const double seen = dot(change, step), assumed = dot(expected, step);
    if (!(seen > 0.05 * assumed && assumed > 0))
        return;
    for (size_t i = 0; i < PARAMETERS; i++)
        for (size_t j = 0; j < PARAMETERS; j++)
            cost->information[i][j] +=
                change[i] * change[j] / seen - expected[i] * expected[j] / assumed;
}

static struct point moved(struct point point, const double step[PARAMETERS])
{
    for (size_t i = 0; i < PARAMETERS; i++)
        point.x[i] += step[i];
    return point;
}

static void shorten(double step[PARAMETERS], double factor)
{
    for (size_t i = 0; i < PARAMETERS; i++)
        step[i] *= factor;
}

static bool take_step(const struct problem *problem, unsigned free, double step[PARAMETERS],
                      struct fit *fit)
{
    const double fall = promised_fall(&fit->cost, step);
    const double u_reach = 3 + fabs(fit->point.x[LAST_U]) / 2;
    shorten(step, 1 / fmax(fmax(1, fabs(step[LOG_THERMAL]) / LONGEST_THERMAL_STEP),
                           fmax(fabs(step[LAST_U]) / u_reach, fabs(step[LOG_SCALE]) / 1.5)));
    for (int halving = 0; halving < MAX_HALVINGS; halving++, shorten(step, 0.5)) {
        const struct point point = moved(fit->point, step);
        struct cost cost;
        problem_cost(problem, &point, &cost);
        /* The slack allows for the derivative by x_p, which is good to about a percent. */
        if (!(cost.value <= fit->cost.value + 1e-3))
            continue;
        if (fall < 2)
            correct_curvature(&fit->cost, step, free, &cost);
        fit->point = point;
        fit->cost = cost;
        return true;
    }
    return false;
}

/* The last, small step is taken on trust, by the quadratic model. */
static bool descend(const struct problem *problem, unsigned free, double tolerance, struct fit *fit)
{
    for (int i = 0; i < MAX_STEPS && isfinite(fit->cost.value); i++) {
        double step[PARAMETERS] = {0};
        bound_step(problem, fit, free, step);
        const double fall = promised_fall(&fit->cost, step);
        if (fabs(fall) < tolerance) {
            if (fabs(step[LOG_THERMAL]) > LONGEST_THERMAL_STEP)
                return true; /* The cost is flat, and the step leads nowhere. */
            fit->point = moved(fit->point, step);
            fit->cost.value -= fall;
            for (size_t k = 0; k < PARAMETERS; k++)
                fit->cost.gradient[k] += dot(fit->cost.information[k], step);
            return true;
        }
        if (!isfinite(fall) || fabs(fit->point.x[LOG_THERMAL]) > 30 ||
            !take_step(problem, free, step, fit))
            return false;
    }
    return false;
}

void optimise_begin(const struct problem *problem, struct fit *fit)
{
    fit->point = problem_point(problem, &fit->parameters);
    problem_cost(problem, &fit->point, &fit->cost);
}

/* A fit that found no bend may have started on the wrong side of one. */
static void try_with_bend(const struct problem *problem, struct fit *fit)
{
    struct fit other = *fit;
    other.point.x[LAST_U] = BENT_U;
    other.point.x[LOG_THERMAL] -= 0.2;
    problem_cost(problem, &other.point, &other.cost);
    if (descend(problem, problem_free_variables(problem), BEST_FIT_TOLERANCE, &other) &&
        other.cost.value < fit->cost.value)
        *fit = other;
}

bool optimise(const struct problem *problem, struct fit *fit)
{
    optimise_begin(problem, fit);
    return optimise_go_on(problem, fit);
}

bool optimise_go_on(const struct problem *problem, struct fit *fit)
{
    if (!descend(problem, problem_free_variables(problem), BEST_FIT_TOLERANCE, fit))
        return false;
    if (model_has_free_amplitude(problem->model) && problem_free_variables(problem) >> LAST_U & 1 &&
        fit->point.x[LAST_U] > problem->model->kind->highest_free_u - 1)
        try_with_bend(problem, fit);
    fit->parameters = problem_parameters(problem, &fit->point);
    return isfinite(fit->parameters.cylinder_counts);
}

static double variance(const struct cost *cost, unsigned free, enum parameter variable)
{
    double unit[PARAMETERS] = {0}, column[PARAMETERS];
    unit[variable] = 1;
    solve(cost, free, unit, column);
    return column[variable] > 0 ? column[variable] : INFINITY;
}

/* The variables that do not press against a bound. */
static unsigned loose_variables(const struct problem *problem, const struct fit *fit, unsigned free)
{
    double step[PARAMETERS] = {0};
    return bound_step(problem, fit, free, step);
}

bool optimise_at_temperature(const struct problem *problem, double log_thermal, struct fit *fit,
                             struct profile *profile)
{
    const unsigned others = problem_free_variables(problem) & ~(1U << LOG_THERMAL);
    double step[PARAMETERS] = {[LOG_THERMAL] = log_thermal - fit->point.x[LOG_THERMAL]};
    bound_step(problem, fit, others, step);
    fit->point = moved(fit->point, step);
    problem_cost(problem, &fit->point, &fit->cost);
    if (!descend(problem, others, PROFILE_TOLERANCE, fit))
        return false;
    const unsigned loose = loose_variables(problem, fit, others) | 1U << LOG_THERMAL;
    *profile = (struct profile){fit->cost.value, fit->cost.gradient[LOG_THERMAL],
                                1 / variance(&fit->cost, loose, LOG_THERMAL)};
    return true;
}

double fit_standard_error(const struct problem *problem, const struct fit *fit,
                          enum parameter variable)
{
    const unsigned loose = loose_variables(problem, fit, problem_free_variables(problem));
    return sqrt(variance(&fit->cost, loose | 1U << variable, variable));
}

double fit_amplitude_score(const struct problem *problem, const struct fit *fit)
{
    double step[PARAMETERS] = {0};
    bound_step(problem, fit, problem_free_variables(problem) | 1U << LOG_SCALE, step);
    return 2 * promised_fall(&fit->cost, step);
}

bool profile_crossing(profile_function *function, void *context, double best_log_thermal,
                      double best_value, double first_step, double *log_thermal)
{
    /* Newton's method on the root of twice the rise, which is nearly linear in the distance. */
    const double side = copysign(1, first_step), farthest = log(1000);
    double inside = 0, outside = INFINITY, distance = fmin(fabs(first_step), 0.7);
    for (int i = 0; i < 40 && inside < farthest; i++) {
        struct profile profile;
        double next = NAN, root = INFINITY;
        if (function(context, best_log_thermal + side * distance, &profile)) {
            root = sqrt(fmax(2 * (profile.value - best_value), 0));
            next = distance + (1 - root) * root / (side * profile.slope);
        }
        *(root < 1 ? &inside : &outside) = distance;
        const bool bracketed = next >= inside && next <= outside;
        if ((bracketed && fabs(root - 1) < 0.1 && fabs(next - distance) < 0.2 * distance) ||
            (outside - inside < 0.01 * inside && isfinite(root))) {
            *log_thermal = best_log_thermal + side * (bracketed ? next : distance);
            return true;
        }
        if (isinf(outside))
            distance = next > 1.05 * inside ? fmin(next, 2 * inside) : 2 * inside;
        else
            distance = bracketed && next > 0 && i < 6 ? next : (inside + outside) / 2;
    }
    return false;
}

struct walk {
    const struct problem *problem;
    struct fit fit;
};

static bool walk_to(void *context, double log_thermal, struct profile *profile)
{
    struct walk *walk = context;
    struct fit trial = walk->fit;
    if (!optimise_at_temperature(walk->problem, log_thermal, &trial, profile))
        return false;
    walk->fit = trial;
    return true;
}

bool fit_temperature(const struct problem *problem, const struct fit *fit,
                     struct tpar_temperature *temperature)
{
    const double best = fit->point.x[LOG_THERMAL];
    const double error = fit_standard_error(problem, fit, LOG_THERMAL);
    struct walk down = {problem, *fit}, up = down;
    double low, high;
    if (!profile_crossing(walk_to, &down, best, fit->cost.value, -error, &low) ||
        !profile_crossing(walk_to, &up, best, fit->cost.value, error, &high))
        return false;
    *temperature = model_temperature(problem->model, best, low, high);
    return true;
}
