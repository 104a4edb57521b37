#include "tools/cli/study/summary.h"

#include <gsl/gsl_fit.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <stdlib.h>

#include "proto/memory.h"

static const double LIMIT_SCATTER = 0.1;
static const double NEAR_LIMIT = 1.5; /* A factor either way. */

/* `errors` is room for one number a shot. */
static struct summary summarise_point(const struct plan *plan, const struct trial *trials,
                                      size_t point, double *errors)
{
    const double true_K = plan->points[point].plasma.temperature_K;
    size_t count = 0, covered = 0, doubted = 0;
    double shift_squares = 0;
    for (size_t i = point; i < plan_trial_count(plan); i += plan->point_count) {
        const struct tpar_temperature *found = &trials[i].temperature;
        if (found->value_K == 0)
            continue;
        errors[count++] = found->value_K / true_K - 1;
        covered += found->low_K <= true_K && true_K <= found->high_K;
        doubted += trials[i].doubtful;
        shift_squares += pow((found->value_K - trials[i].finely_binned_K) / true_K, 2);
    }
    if (count < 2)
        return (struct summary){count, NAN, NAN, NAN, NAN, NAN, NAN, NAN, NAN};

    const double scatter = gsl_stats_sd(errors, 1, count), coverage = (double)covered / count;
    const double excess_kurtosis = fmax(0, gsl_stats_kurtosis(errors, 1, count));
    return (struct summary){
        .fitted = count,
        .bias = gsl_stats_mean(errors, 1, count),
        .bias_error = scatter / sqrt(count),
        .scatter = scatter,
        .scatter_error = scatter * sqrt((2 + excess_kurtosis) / count) / 2,
        .coverage = coverage,
        .coverage_error = sqrt(coverage * (1 - coverage) / count),
        .binning_shift = sqrt(shift_squares / count),
        .doubtful = (double)doubted / count,
    };
}

struct summary *summarise(const struct plan *plan, const struct trial *trials)
{
    struct summary *summaries = memory_new(plan->point_count, sizeof *summaries);
    double *errors = memory_new(plan->shot_count, sizeof *errors);
    for (size_t point = 0; point < plan->point_count; point++)
        summaries[point] = summarise_point(plan, trials, point, errors);
    free(errors);
    return summaries;
}

double summary_limit_K_m(const struct plan *plan, const struct summary *summaries, size_t first)
{
    double log_size[SERIES_MAX_POINTS], log_excess[SERIES_MAX_POINTS];
    size_t count = 0;
    for (size_t i = first, end = first + plan_series_length(plan, first); i < end; i++) {
        log_size[count] =
            log(plan->points[i].plasma.temperature_K * plan->points[i].plasma.length_m);
        log_excess[count] = log(summaries[i].scatter / LIMIT_SCATTER);
        count += fabs(log_excess[count]) < log(NEAR_LIMIT);
    }
    if (count < 2)
        return NAN;
    double intercept, slope, unused;
    gsl_fit_linear(log_size, 1, log_excess, 1, count, &intercept, &slope, &unused, &unused, &unused,
                   &unused);
    const double log_limit = -intercept / slope;
    const bool is_near = log_limit > log_size[0] - 1 && log_limit < log_size[count - 1] + 1;
    return slope < 0 && is_near ? exp(log_limit) : NAN;
}

double summary_noise_gamma(const struct plan *plan, const struct summary *summaries, size_t first)
{
    double products = 0, squares = 0;
    for (size_t i = first + 1, end = first + plan_series_length(plan, first); i < end; i++) {
        const double variance = pow(summaries[i].scatter, 2);
        const double background = plan->points[i].value / variance;
        products += background * (1 - pow(summaries[first].scatter, 2) / variance);
        squares += background * background;
    }
    return products / squares;
}

void summary_write_cells(FILE *file, const double *cells, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (isfinite(cells[i]))
            fprintf(file, "%.9g", cells[i]);
        fputc(i + 1 < count ? ',' : '\n', file);
    }
}

static void write_trap_part(FILE *file, const struct plan *plan, const struct summary *summaries)
{
    fputs("temperature_K,shots,fitted,bias,bias_error,scatter,scatter_error,coverage,"
          "coverage_error,doubtful\n",
          file);
    for (size_t i = 0; i < plan->point_count; i++) {
        const struct summary *of = &summaries[i];
        const double cells[] = {
            plan->points[i].value, plan->shot_count, of->fitted,        of->bias,
            of->bias_error,        of->scatter,      of->scatter_error, of->coverage,
            of->coverage_error,    of->doubtful};
        if (plan->points[i].series->part == PART_TRAP)
            summary_write_cells(file, cells, COUNT_OF(cells));
    }
}

void summary_write_part(FILE *file, const struct plan *plan, const struct summary *summaries,
                        enum part part)
{
    if (part == PART_TRAP) {
        write_trap_part(file, plan, summaries);
        return;
    }
    fputs("model,window_share,temperature_K,length_m,density_per_m3,plasma_radius_m,bin_width_V,"
          "background_per_V,shots,fitted,bias,bias_error,scatter,scatter_error,coverage,"
          "coverage_error,binning_shift\n",
          file);
    for (size_t i = 0; i < plan->point_count; i++) {
        const struct point *point = &plan->points[i];
        const struct summary *summary = &summaries[i];
        if (point->series->part != part)
            continue;
        const double cells[] = {point->series->window_share,
                                point->plasma.temperature_K,
                                point->plasma.length_m,
                                point->plasma.density_per_m3,
                                point->plasma.radius_m,
                                point->bin_width_V,
                                point->background_per_V,
                                plan->shot_count,
                                summary->fitted,
                                summary->bias,
                                summary->bias_error,
                                summary->scatter,
                                summary->scatter_error,
                                summary->coverage,
                                summary->coverage_error,
                                summary->binning_shift};
        fprintf(file, "%s,", tpar_model_name(point->series->model));
        summary_write_cells(file, cells, COUNT_OF(cells));
    }
}

void summary_write_limits(FILE *file, const struct plan *plan, const struct summary *summaries)
{
    fputs("model,window_share,limit_K_m\n", file);
    for (size_t i = 0; i < plan->point_count; i += plan_series_length(plan, i)) {
        const struct series *series = plan->points[i].series;
        if (series->part != PART_WINDOWS)
            continue;
        const double cells[] = {series->window_share, summary_limit_K_m(plan, summaries, i)};
        fprintf(file, "%s,", tpar_model_name(series->model));
        summary_write_cells(file, cells, COUNT_OF(cells));
    }
}

void summary_write_curve(FILE *file, const struct tpar_curve *curve)
{
    fputs("high_V,low_V,counts,fitted\n", file);
    for (size_t i = 0; i < curve->bin_count; i++) {
        const double cells[] = {curve->edges_V[i], curve->edges_V[i + 1], curve->counts[i],
                                curve->fitted[i]};
        summary_write_cells(file, cells, COUNT_OF(cells));
    }
}
