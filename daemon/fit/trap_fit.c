#include "daemon/fit/trap_fit.h"

#include <stdlib.h>

#include "daemon/fit/checks.h"
#include "daemon/fit/joint.h"
#include "daemon/fit/single.h"
#include "daemon/fit/trap/nodes.h"
#include "daemon/fit/trap_result.h"

#define USUAL_BECK_FACTOR 1.5 /* What Beck's fit reads over the truth. */
#define UNCLEAR_K 6.0         /* Where to begin if it reads nothing, as when counts are few. */
#define BECK_WINDOWS 4.0      /* Its window is longer by that factor; this many hold it. */
#define ONSET_WIDTHS 10.0     /* From the onset to the window's end. */
#define FLATTEST_SHARE 0.1    /* Of the well's mean slope. */
#define OVERRUN_SHARE 0.15    /* The window's end may lie so far past the solved curve. */

enum {
    MOST_MOVES = 5
};

struct job {
    const struct tpar_record *const *records;
    size_t record_count;
    enum thoroughness thoroughness;
    struct measurement *measurement; /* NULL for a joint fit. */
    struct trap_table *table;
    struct tpar_setup options; /* With curves and that table. */
    struct trap trap;
};

static void fit(const struct job *job, const struct tpar_record *const *records,
                const struct tpar_setup *options, struct fit_result *result)
{
    if (job->measurement)
        single_measure(records[0], options, job->thoroughness, job->measurement, result);
    else
        joint_measure(records, job->record_count, options, result);
}

/* The same detector and share or count, for Beck's model of a plasma that is not known. */
static struct tpar_setup beck_options(const struct tpar_setup *options)
{
    struct tpar_setup beck = *options;
    beck.model = TPAR_MODEL_BECK;
    beck.table = NULL;
    beck.window = (struct stated_window){0};
    beck.length_m = beck.particles = beck.density_per_m3 = beck.plasma_radius_m = 0;
    beck.halving_particles = beck.response_time_uncertainty = 0;
    beck.efficiency_uncertainty = beck.radius_uncertainty = beck.gain_uncertainty = 0;
    return beck;
}

/* Volts of depth per volt of a record's ramp, over a step from there. */
static double depth_slope(const struct well *well, double from_V, double step_V)
{
    return (well_depth_V(well, well->ramp_sign * (from_V + step_V)) -
            well_depth_V(well, well->ramp_sign * from_V)) /
           step_V;
}

/* Beck's fit with a free amplitude, which needs no curves, scaled from the ramp to the depth. */
static void fit_without_curves(const struct job *job, const struct well *well,
                               struct measurement *measurement, struct fit_result *result)
{
    struct tpar_setup beck = beck_options(&job->options);
    const double mean_slope =
        well_depth_V(well, well->deepest_V) / fabs(well->deepest_V - well->emptiest_V);
    beck.free_amplitude = true;
    beck.gain_error = mean_slope - 1;
    *result = result_without_fit(TPAR_NO_SIGNAL);
    for (size_t i = 0; i < job->record_count && result->status != TPAR_OK; i++) {
        measurement->is_warm = false;
        single_measure(job->records[i], &beck, MEASURE_LIVE, measurement, result);
    }
    measurement->is_warm = false;
    result->warnings &= ~SETUP_WARNINGS;
    if (result->status != TPAR_OK)
        return;
    const double slope =
        depth_slope(well, result->window_low_V, 2 * measurement->window.fit.parameters.thermal_V);
    result->temperature =
        temperature_scaled(result->temperature, fmax(slope / mean_slope, FLATTEST_SHARE));
}

static bool window_was_solved(const struct measurement *measurement)
{
    const struct window *window = &measurement->window;
    const double share = shape_counts_above(&window->shape, window->end.barrier_V) /
                         window->shape.parameters.cylinder_counts;
    return (measurement->task.counts == 0 && !measurement->task.stated.has_to) ||
           share < (1 + OVERRUN_SHARE) * window->shape.curve.most_g;
}

static bool find_table(struct job *job, double temperature_K, enum tpar_status *status)
{
    const struct table_request request = {job->options.curves, &job->trap,
                                          job->options.radius_uncertainty > 0,
                                          job->thoroughness == MEASURE_FINAL};
    return nodes_find_table(&request, temperature_K, job->table, status);
}

/* Moves the table until it suits the fit. False if that needs curves which are still missing. */
static bool fit_with_curves(struct job *job, struct fit_result *result)
{
    const struct trap_table *table = job->table;
    bool has_curves = true;
    for (int move = 0;; move++) {
        fit(job, job->records, &job->options, result);
        if (result->status != TPAR_OK)
            return true;
        if (nodes_suit(table, result->temperature.value_K) || move == MOST_MOVES)
            break;
        const double first_K = table->temperatures_K[0];
        enum tpar_status status;
        has_curves = find_table(job, result->temperature.value_K, &status);
        if (table->temperatures_K[0] == first_K)
            break;
    }
    if (!table_covers(table, result->temperature.value_K) ||
        (job->measurement && !window_was_solved(job->measurement))) {
        result_withdraw_fit(result, TPAR_BEYOND_SOLVER);
        return has_curves;
    }
    return true;
}

static bool has_live_table(struct job *job)
{
    return job->table->particles > 0 ||
           (curves_recall(job->options.curves, &job->trap, job->table) &&
            (job->table->has_radius || job->options.radius_uncertainty == 0));
}

static void fit_from_nothing(struct job *job, const struct well *well, struct fit_result *result)
{
    struct measurement own = {0}, *measurement = job->measurement ? job->measurement : &own;
    fit_without_curves(job, well, measurement, result);
    const bool has_guess = result->status == TPAR_OK, is_live = job->thoroughness == MEASURE_LIVE;
    if (!has_guess && (is_live || (result->status == TPAR_NO_SIGNAL && job->record_count == 1 &&
                                   !job->records[0]->is_list)))
        return;

    enum tpar_status status;
    if (find_table(job, has_guess ? result->temperature.value_K / USUAL_BECK_FACTOR : UNCLEAR_K,
                   &status)) {
        *result = result_without_fit(status);
        if (status != TPAR_OK || fit_with_curves(job, result))
            return;
        fit_without_curves(job, well, measurement, result);
    }
    job->table->particles = 0;
    result->warnings |= WARNING(TPAR_PROVISIONAL);
}

/* A copy of the first marks that shares all but the barrier, which is the vacuum well's depth. */
static bool record_by_depth(const struct tpar_record *record, const struct well *well,
                            double counts, struct tpar_record *copy)
{
    *copy = *record;
    if (record->mark_count > 0 && counts < record_end(record).counts)
        copy->mark_count = record_mark_past(record, counts, 0) + 1;
    copy->barrier_V = malloc((copy->mark_count + 1) * sizeof(double));
    const double deepest_V = well->ramp_sign * well->deepest_V;
    for (size_t i = 0; copy->barrier_V && i < copy->mark_count; i++) {
        const double ramp_V = fmin(record->barrier_V[i], deepest_V);
        const double depth_V =
            well_depth_V(well, well->ramp_sign * ramp_V) + record->barrier_V[i] - ramp_V;
        copy->barrier_V[i] =
            i > 0 && depth_V > copy->barrier_V[i - 1] ? copy->barrier_V[i - 1] : depth_V;
    }
    return copy->barrier_V;
}

/* What Beck's model and the line read, given the plasma that the trap model found. */
static void compare_beck(const struct job *job, const struct well *well, struct fit_result *result)
{
    struct tpar_record *copies = calloc(job->record_count, sizeof *copies);
    const struct tpar_record **records = calloc(job->record_count, sizeof(struct tpar_record *));
    const struct window *window = job->measurement ? &job->measurement->pilot : NULL;
    const double counts =
        window ? window->start.counts +
                     BECK_WINDOWS * (window->end.counts - window->start.counts + FEW_COUNTS)
               : INFINITY;
    bool has_all = copies && records;
    for (size_t i = 0; has_all && i < job->record_count; i++) {
        has_all = record_by_depth(job->records[i], well, counts, &copies[i]);
        records[i] = &copies[i];
    }
    if (has_all) {
        struct tpar_setup beck = beck_options(&job->options);
        beck.length_m = result->length_m;
        beck.halving_particles = job->options.halving_particles;
        beck.density_per_m3 = result->density_per_m3;
        beck.plasma_radius_m = M_SQRT2 * result->rms_radius_m;
        const double slope =
            depth_slope(well, well->ramp_sign * result->onset_V,
                        -ONSET_WIDTHS * table_width_V(job->table, result->temperature.value_K));
        beck.ramp_speed_V_per_s *= slope;
        beck.background /= beck.background_mode == TPAR_BACKGROUND_PER_VOLT ? slope : 1;
        struct fit_result other;
        if (job->measurement)
            single_compare(records[0], &beck, &other);
        else
            joint_measure(records, job->record_count, &beck, &other);
        result->beck = other.temperature;
        result->line = other.line;
    }
    for (size_t i = 0; copies && i < job->record_count; i++)
        free(copies[i].barrier_V);
    free(copies);
    free(records);
}

static void run(struct job *job, struct fit_result *result)
{
    struct tpar_curves *curves = job->options.curves;
    const bool is_final = job->thoroughness == MEASURE_FINAL;
    if (!is_final && has_live_table(job) && fit_with_curves(job, result))
        return;
    job->table->particles = 0;

    struct well well;
    if (curves_well(curves, &job->trap.stack, &well) || !well.opens) {
        *result = result_without_fit(TPAR_NO_BARRIER);
        return;
    }
    fit_from_nothing(job, &well, result);
    if (result->status != TPAR_OK || !is_final)
        return;
    curves_remember(curves, &job->trap, job->table);
    trap_result_add_plasma(&job->options, &well, result);
    compare_beck(job, &well, result);
}

static void run_with_options(struct job *job, const struct tpar_setup *options,
                             struct fit_result *result)
{
    struct tpar_curves *own = options->curves ? NULL : tpar_curves_new("");
    job->options = *options;
    job->options.curves = own ? own : options->curves;
    job->options.table = job->table;
    setup_trap(options, &job->trap);
    if (job->options.curves)
        run(job, result);
    else
        *result = result_without_fit(TPAR_OUT_OF_MEMORY);
    tpar_curves_free(own);
}

void trap_measure(const struct tpar_record *record, const struct tpar_setup *options,
                  enum thoroughness thoroughness, struct measurement *measurement,
                  struct fit_result *result)
{
    struct job job = {&record, 1, thoroughness, measurement, &measurement->table};
    run_with_options(&job, options, result);
}

void trap_measure_jointly(const struct tpar_record *const *records, size_t record_count,
                          const struct tpar_setup *options, struct fit_result *result)
{
    struct trap_table table = {0};
    struct job job = {records, record_count, MEASURE_FINAL, NULL, &table};
    run_with_options(&job, options, result);
}
