#include "tools/cli/calibrate/warm_shot.h"

#include <stdlib.h>

#include "daemon/analysis/report.h"
#include "daemon/fit/constants.h"
#include "daemon/fit/locate.h"
#include "proto/memory.h"

#define LEAD_IN_ESCAPES 0.2 /* Expected before the first bin of the plasma. */
#define FITTED_SHARE 2.0    /* Of a Debye cylinder: well past the bend, within a solved curve. */
#define LEAST_SHARE 0.4     /* With less, the bend does not show the amplitude. */
#define HARMLESS_BURST 20.0 /* Counts, as a large cluster may have. */
#define END_MARGIN_KT 0.6
#define BIN_WIDTH_KT 0.25

/* The first stretch is the rise, and the next the bend. Later ones are long, but stop short of the
 * dump's end. */
#define RISE_FROM_SHARE 0.005
#define RISE_FROM_ESCAPES 10.0 /* For counts, which have no noise to drown in. */
#define RISE_TO_SHARE 0.15
#define BEND_KT 9.0
#define STRETCH_KT 20.0
#define LAST_STRETCHED_SHARE 0.85 /* Of all the signal. */
#define SPACINGS_PER_CELL 8.0     /* Finer cells would show the rhythm of the escapes. */

const char *const readout_names[] = {"single counts", "analog pulses", "counts in bins", "charge",
                                     "integrated charge"};

/* These spoil the barrier. */
static const char *const ruling_warnings[] = {"ramp_glitch", "ramp_railed", "outside_table"};

static enum readout readout_of(const struct detector *detector)
{
    const enum detector_mode mode = detector->acquisition.mode;
    if (mode != DETECTOR_ANALOG)
        return mode == DETECTOR_COUNTS || mode == DETECTOR_BINS ? READOUT_COUNTS : READOUT_TIMES;
    if (detector_finds_pulses(detector))
        return READOUT_PULSES;
    return detector->signal == SIGNAL_CHARGE ? READOUT_CHARGE : READOUT_SUM;
}

/* Times and barriers, from the record's marks or from the ramp's speed. */
struct sweep_map {
    const struct tpar_record *record;
    double speed_V_per_s;
};

static double interpolate(const double *x, const double *y, size_t count, double sign, double at)
{
    size_t i = 0;
    for (size_t left = count - 1; left > 1; left -= left / 2)
        i += sign * x[i + left / 2] <= sign * at ? left / 2 : 0;
    const double share = x[i + 1] == x[i] ? 0 : (at - x[i]) / (x[i + 1] - x[i]);
    return y[i] + fmin(fmax(share, 0), 1) * (y[i + 1] - y[i]);
}

static double time_at(const struct sweep_map *map, double barrier_V)
{
    const struct tpar_record *record = map->record;
    if (!record->has_times)
        return (record->barrier_V[0] - barrier_V) / map->speed_V_per_s;
    return interpolate(record->barrier_V, record->time_s, record->mark_count, -1, barrier_V);
}

static double barrier_at_V(const struct sweep_map *map, double time_s)
{
    const struct tpar_record *record = map->record;
    if (!record->has_times)
        return record->barrier_V[0] - time_s * map->speed_V_per_s;
    return interpolate(record->time_s, record->barrier_V, record->mark_count, 1, time_s);
}

static double time_at_share(const struct sweep_map *map, const struct shape *shape, double share)
{
    return time_at(map, shape_barrier_at_share_V(shape, share));
}

static void adopt_model(struct warm_shot *shot, const struct measurement *measurement,
                        const struct tpar_setup *options)
{
    shot->model = measurement->task.model;
    shot->parameters = measurement->window.fit.parameters;
    shot->mass_kg = options->mass_kg;
    shot->has_length = shot->model.table || options->length_m > 0;
    if (shot->model.table) {
        shot->table = memory_new(1, sizeof *shot->table);
        *shot->table = *shot->model.table;
        shot->model.table = shot->table;
    }
    /* An unknown length only scales the yield, which is then not reported. */
    const double length_m = shot->table ? 1 : shot->has_length ? options->length_m : 0.01;
    shot->model.response.length_m = length_m;
    shot->model.amplitude_per_V = tpar_debye_cylinder_count(1 / VOLTS_PER_KELVIN, length_m);
}

static void add_bin(struct warm_shot *shot, const struct sweep_map *map, struct instant from,
                    struct instant to)
{
    shot->bins[shot->bin_count++] =
        (struct shot_bin){from, to, barrier_at_V(map, from.time_s), barrier_at_V(map, to.time_s),
                          to.total - from.total};
}

static void cut_bins(struct warm_shot *shot, const struct sweep_map *map, const struct shape *shape)
{
    const double cylinder = warm_shot_cylinder(shot);
    const double high_V = shape_barrier_at_share_V(shape, LEAD_IN_ESCAPES / cylinder);
    const double low_V = shape_barrier_at_share_V(shape, FITTED_SHARE);
    const double count = fmin(ceil((high_V - low_V) / (BIN_WIDTH_KT * shot->parameters.thermal_V)),
                              MOST_SHOT_BINS - 1);
    add_bin(shot, map, totals_at(&shot->totals, -INFINITY),
            totals_at(&shot->totals, time_at(map, high_V)));
    /* A list's first count marks its start, and so says nothing of the rate. */
    shot->bins[0].counts -= map->record->is_list && shot->bins[0].counts > 0;
    /* The last counts of a file may be only the stragglers of a tail, and its ramp is least sure.
     */
    const double last_s =
        shot->totals.time_s[shot->totals.count - 1] - END_MARGIN_KT * warm_shot_thermal_s(shot);
    for (int i = 1; i <= count; i++) {
        const struct instant from = shot->bins[shot->bin_count - 1].to;
        const struct instant to =
            totals_at(&shot->totals, time_at(map, high_V + (low_V - high_V) * i / count));
        if (to.time_s > last_s)
            break;
        if (to.time_s > from.time_s)
            add_bin(shot, map, from, to);
    }
}

/* Of charge, from a stretch before the signal could show. It takes it out of the bins. */
static double remove_baseline(struct warm_shot *shot, double rise_s)
{
    const double thermal_s = warm_shot_thermal_s(shot);
    const struct instant from = totals_at(&shot->totals, rise_s - 25 * thermal_s);
    const struct instant to = totals_at(&shot->totals, rise_s - 4 * thermal_s);
    const double baseline_per_s = (to.total - from.total) / (to.time_s - from.time_s);
    for (size_t i = 0; i < shot->bin_count; i++)
        shot->bins[i].counts -= baseline_per_s * bin_duration_s(&shot->bins[i]);
    return baseline_per_s;
}

static void measure_stretches(struct warm_shot *shot, double baseline_per_s, double from_s,
                              double to_s)
{
    const struct totals *totals = &shot->totals;
    const struct instant first = totals_at(totals, from_s);
    double most = 0, last_s = shot->bins[shot->bin_count - 1].to.time_s;
    for (int pass = 0; pass < 2; pass++)
        for (size_t i = first.mark; i < totals->count; i++) {
            const double signal = totals->total[i] - first.total -
                                  baseline_per_s * (totals->time_s[i] - first.time_s);
            most = fmax(most, signal);
            if (pass == 1 && signal > LAST_STRETCHED_SHARE * most) {
                last_s = fmax(last_s, totals->time_s[i]);
                break;
            }
        }
    const double thermal_s = warm_shot_thermal_s(shot);
    const double even_cell_s = SPACINGS_PER_CELL * warm_shot_spacing_s(shot);
    for (size_t i = 0; i < MOST_STRETCHES && (i < 2 || to_s - from_s > BEND_KT * thermal_s); i++) {
        const bool shows_pulses = i == 0 && readout_is_charge(shot->readout);
        spectrum_measure(totals, baseline_per_s, from_s, to_s, shows_pulses ? 0 : even_cell_s,
                         &shot->stretches[i]);
        from_s = to_s;
        to_s = fmin(from_s + (i == 0 ? BEND_KT : STRETCH_KT) * thermal_s, last_s);
    }
}

static bool check_result(const struct analysed *analysed, struct error *error)
{
    const struct measurement *measurement = analysis_measurement(analysed->analysis);
    const char *message = json_string_value(json_object_get(analysed->result, "message"));
    const char *status = json_string_value(json_object_get(analysed->result, "status"));
    if (!measurement)
        return FAIL(error, "%s: %s", status, message ? message : report_advice(status));
    if (report_has_warning(analysed->result, "few_counts"))
        return FAIL(error, "it has too few counts, as a cold plasma does");
    for (size_t i = 0; i < COUNT_OF(ruling_warnings); i++)
        if (report_has_warning(analysed->result, ruling_warnings[i]))
            return FAIL(error, "%s: %s", ruling_warnings[i], report_advice(ruling_warnings[i]));
    if (json_number_value(json_object_get(analysed->result, "burst_counts")) > HARMLESS_BURST)
        return FAIL(error, "it has a burst, which would pass for clusters or dark counts");
    return !measurement->task.counting.record->is_bunched ||
           FAIL(error, "its ramp has steps, which bunch the counts as clusters would");
}

static bool fill(struct warm_shot *shot, const struct analysed *analysed, struct error *error)
{
    const struct measurement *measurement = analysis_measurement(analysed->analysis);
    const struct tpar_setup *options = analysis_options(analysed->analysis);
    const struct tpar_record *record = measurement->task.counting.record;
    const struct shape *shape = &measurement->window.shape;
    const struct detector detector =
        detector_from_settings(analysed->settings, analysed->acquisition);
    const double stated_V_per_s = options->ramp_speed_V_per_s;
    const struct sweep_map map = {record, stated_V_per_s > 0 ? stated_V_per_s : 1};
    const double rise_s = time_at_share(&map, shape, RISE_FROM_SHARE);
    const double bend_s = time_at_share(&map, shape, RISE_TO_SHARE);

    adopt_model(shot, measurement, options);
    shot->readout = readout_of(&detector);
    shot->has_times = record->has_times;
    shot->has_clock = record->has_times || stated_V_per_s > 0;
    shot->ignores_ends = report_has_warning(analysed->result, "end_effects_ignored");
    shot->assumes_density = report_has_warning(analysed->result, "density_assumed");
    shot->tick_s = analysed->acquisition->tick_period_s;
    shot->speed_V_per_s =
        (barrier_at_V(&map, rise_s) - barrier_at_V(&map, bend_s)) / (bend_s - rise_s);
    if (!(shot->speed_V_per_s > 0))
        return FAIL(error, "it does not show the plasma's rise");
    shot->totals = record->has_times ? totals_from_block(detector, analysed->block, rise_s)
                                     : totals_from_rows(record, map.speed_V_per_s);
    cut_bins(shot, &map, shape);
    const struct shot_bin *last = &shot->bins[shot->bin_count - 1];
    if (shot->bin_count < 12 || last->low_V > shape_barrier_at_share_V(shape, LEAST_SHARE))
        return FAIL(error, "it ends, or reaches a rail, too soon after the bend, or its bins are "
                           "too broad; record a Debye cylinder or two");
    const double baseline_per_s =
        readout_is_charge(shot->readout) ? remove_baseline(shot, rise_s) : 0;
    if (!isfinite(baseline_per_s))
        return FAIL(error, "it shows no baseline before the plasma");
    const double cylinder = warm_shot_cylinder(shot);
    measure_stretches(shot, baseline_per_s,
                      readout_is_charge(shot->readout)
                          ? rise_s
                          : time_at_share(&map, shape, RISE_FROM_ESCAPES / cylinder),
                      bend_s);
    totals_shorten(&shot->totals, last->to.mark + 2);
    return true;
}

struct warm_shot *warm_shot_new(const char *name, const struct analysed *analysed,
                                struct error *error)
{
    struct warm_shot *shot = memory_new(1, sizeof *shot);
    shot->name = memory_copy_text(name);
    if (check_result(analysed, error) && fill(shot, analysed, error))
        return shot;
    warm_shot_free(shot);
    return NULL;
}

void warm_shot_free(struct warm_shot *shot)
{
    if (!shot)
        return;
    totals_free(&shot->totals);
    free(shot->table);
    free(shot->name);
    free(shot);
}

double warm_shot_temperature_K(const struct warm_shot *shot)
{
    return model_scale(&shot->model, shot->parameters.thermal_V).temperature_K;
}

double warm_shot_cylinder(const struct warm_shot *shot)
{
    return model_cylinder_counts(&shot->model, shot->parameters.thermal_V);
}

double warm_shot_yield(const struct warm_shot *shot)
{
    return shot->parameters.cylinder_counts / warm_shot_cylinder(shot);
}

double warm_shot_thermal_s(const struct warm_shot *shot)
{
    return shot->parameters.thermal_V / shot->speed_V_per_s;
}

double warm_shot_spacing_s(const struct warm_shot *shot)
{
    const double cylinder = warm_shot_cylinder(shot);
    return shot->model.kind->feedback_kT(&shot->model, &shot->parameters) *
           warm_shot_thermal_s(shot) / (2 * cylinder);
}

double warm_shot_bounce_s(const struct warm_shot *shot)
{
    const double temperature_K = warm_shot_temperature_K(shot);
    const double length_m = warm_shot_cylinder(shot) / tpar_debye_cylinder_count(temperature_K, 1);
    const double mass_kg = shot->mass_kg > 0 ? shot->mass_kg : ELECTRON_MASS_KG;
    return 2 * length_m / sqrt(2 * BOLTZMANN_J_PER_K * temperature_K / mass_kg);
}

bool warm_shots_share_speed(const struct warm_shot *one, const struct warm_shot *other)
{
    return fabs(log(one->speed_V_per_s / other->speed_V_per_s)) < log(1.3);
}

double shot_set_lost_share(const struct shot_set *shots)
{
    double most = 0;
    for (size_t i = 0; i < shots->count; i++) {
        const struct shot_bin *last = &shots->each[i]->bins[shots->each[i]->bin_count - 1];
        most = fmax(most, 1 - last->fitted / (last->plasma + last->dark));
    }
    return most;
}
