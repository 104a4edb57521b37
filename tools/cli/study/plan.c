#include "tools/cli/study/plan.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>

#include "daemon/fit/trap/nodes.h"
#include "proto/memory.h"

/* The temperature for the parts that vary something else. */
static const double BASELINE_K = 2.66;

static const double paper_K[] = {0.266, 0.665, 1.33, 2.66, 6.65, 13.3, -1};
static const double windows_K[] = {0.266, 0.5,  0.665, 1,    1.33, 1.5,  2, 2.66,
                                   4,     6.65, 10,    13.3, 20,   26.6, -1};
static const double warm_K[] = {2.66, 8.41, 26.6, 84.1, 266, -1};
static const double less_warm_K[] = {2.66, 8.41, 26.6, 84.1, -1};
static const double trap_K[] = {2.66, 26.6, 266, -1};
static const double bin_widths[] = {1, 2, 5, 10, 20, 50, 100, 200, -1};
static const double backgrounds[] = {0, 0.18, 0.5, 1, 2.3, 5, 10, 20, 50, 100, -1};

static const struct series all_series[] = {
    {"1e8/cm3 and 1 mm", PART_PLASMAS, TPAR_MODEL_BECK, 0.25, 1e14, 1e-3, paper_K},
    {"1e7/cm3 and 1 mm", PART_PLASMAS, TPAR_MODEL_BECK, 0.25, 1e13, 1e-3, paper_K},
    {"1e9/cm3 and 1 mm", PART_PLASMAS, TPAR_MODEL_BECK, 0.25, 1e15, 1e-3, paper_K},
    {"1e8/cm3 and 0.5 mm", PART_PLASMAS, TPAR_MODEL_BECK, 0.25, 1e14, 5e-4, paper_K},
    {"1e8/cm3 and 2 mm", PART_PLASMAS, TPAR_MODEL_BECK, 0.25, 1e14, 2e-3, paper_K},

    {"Beck 0.05 N_cyl", PART_WINDOWS, TPAR_MODEL_BECK, 0.05, 1e14, 1e-3, windows_K + 3},
    {"Beck 0.25 N_cyl", PART_WINDOWS, TPAR_MODEL_BECK, 0.25, 1e14, 1e-3, windows_K},
    {"Beck 1 N_cyl", PART_WINDOWS, TPAR_MODEL_BECK, 1, 1e14, 1e-3, windows_K},
    {"feedback 1 N_cyl", PART_WINDOWS, TPAR_MODEL_FEEDBACK, 1, 1e14, 1e-3, windows_K},
    {"line 0.05 N_cyl", PART_WINDOWS, TPAR_MODEL_LINE, 0.05, 1e14, 1e-3, windows_K + 3},

    {"Beck 0.25 N_cyl", PART_COVERAGE, TPAR_MODEL_BECK, 0.25, 1e14, 1e-3, warm_K},
    {"feedback 1 N_cyl", PART_COVERAGE, TPAR_MODEL_FEEDBACK, 1, 1e14, 1e-3, less_warm_K},

    {"Beck 0.25 N_cyl", PART_BIN_WIDTH, TPAR_MODEL_BECK, 0.25, 1e14, 1e-3, bin_widths},
    {"Beck 0.25 N_cyl", PART_NOISE, TPAR_MODEL_BECK, 0.25, 1e14, 1e-3, backgrounds},
    {"trap 0.25 N_cyl", PART_TRAP, TPAR_MODEL_TRAP, 0.25, .values = trap_K},
};

const char *const scope_names[] = {"all", "paper", "trap", NULL};

bool scope_holds(enum scope scope, enum part part)
{
    return scope == SCOPE_ALL || (scope == SCOPE_TRAP) == (part == PART_TRAP);
}

static struct point make_point(const struct series *series, double value)
{
    struct point point = {series, value, sim_paper_plasma(BASELINE_K)};
    struct sim_plasma *plasma = &point.plasma;
    plasma->density_per_m3 = series->density_per_m3;
    plasma->radius_m = series->radius_m;
    if (series->part == PART_BIN_WIDTH)
        point.bin_width_V =
            value * sim_shell_V(plasma) * log(plasma->wall_radius_m / plasma->radius_m);
    else if (series->part == PART_NOISE)
        point.background_per_V = value / sim_thermal_V(plasma);
    else
        plasma->temperature_K = value;
    return point;
}

struct plan plan_make(enum scope scope, uint64_t seed, size_t shot_count)
{
    struct plan plan = {.scope = scope, .seed = seed, .shot_count = shot_count};
    plan.points = memory_new(COUNT_OF(all_series) * SERIES_MAX_POINTS, sizeof *plan.points);
    for (size_t i = 0; i < COUNT_OF(all_series); i++) {
        if (!scope_holds(scope, all_series[i].part))
            continue;
        for (size_t j = 0; all_series[i].values[j] >= 0; j++) {
            assert(j < SERIES_MAX_POINTS);
            plan.points[plan.point_count++] = make_point(&all_series[i], all_series[i].values[j]);
        }
    }
    return plan;
}

void plan_free(struct plan *plan)
{
    for (size_t i = 0; i < plan->point_count; i++)
        free(plan->points[i].trap);
    free(plan->points);
}

bool plan_solve(struct plan *plan, struct tpar_curves *curves, struct error *error)
{
    for (struct point *point = plan->points; point < plan->points + plan->point_count; point++) {
        if (point->series->part != PART_TRAP)
            continue;
        point->trap = memory_new(1, sizeof *point->trap);
        if (!trap_case_solve(NULL, point->value, point->trap, error))
            return false;
        point->trap->stated.window_share = point->series->window_share;
        tpar_setup_use_curves(&point->trap->stated, curves);
        curves_prepare(curves, &point->trap->stated, point->value, point->value);
    }
    return true;
}

size_t plan_series_length(const struct plan *plan, size_t first)
{
    size_t end = first;
    while (end < plan->point_count && plan->points[end].series == plan->points[first].series)
        end++;
    return end - first;
}

const char *part_name(enum part part)
{
    static const char *const names[] = {"plasmas",   "windows", "coverage",
                                        "bin_width", "noise",   "trap"};
    return names[part];
}
