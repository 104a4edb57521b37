#include "daemon/fit/measure.h"

#include "daemon/fit/joint.h"
#include "daemon/fit/single.h"
#include "daemon/fit/trap_fit.h"
#include "daemon/fit/trap_result.h"

void measure(const struct tpar_record *record, const struct tpar_setup *options,
             enum thoroughness thoroughness, struct measurement *measurement,
             struct fit_result *result)
{
    if (tpar_setup_check(options))
        *result = result_without_fit(TPAR_BAD_OPTIONS);
    else
        (options->model == TPAR_MODEL_TRAP ? trap_measure : single_measure)(
            record, options, thoroughness, measurement, result);
    measurement->has_fit = result->status == TPAR_OK;
    result_conclude(options, result);
}

void measure_once(const struct tpar_record *record, const struct tpar_setup *options,
                  struct fit_result *result, struct tpar_curve *curve)
{
    struct measurement measurement;
    locate_start_cold(&measurement);
    measure(record, options, MEASURE_FINAL, &measurement, result);
    double noise[TPAR_CURVE_MAX_BINS];
    if (curve)
        measurement_draw(&measurement, record, curve, noise);
}

void measure_jointly(const struct tpar_record *const *records, size_t record_count,
                     const struct tpar_setup *options, struct fit_result *result)
{
    const bool is_trap = options->model == TPAR_MODEL_TRAP;
    if (tpar_setup_check(options) || (options->model != TPAR_MODEL_BECK && !is_trap) ||
        options->method != TPAR_METHOD_FAST || options->four_parameter)
        *result = result_without_fit(TPAR_BAD_OPTIONS);
    else
        (is_trap ? trap_measure_jointly : joint_measure)(records, record_count, options, result);
    result_conclude(options, result);
}

bool measurement_curves(const struct measurement *measurement, const struct tpar_setup *options,
                        struct curves_used *used)
{
    const struct model *model = &measurement->task.model;
    if (!measurement->has_fit || !model->table || !options->curves)
        return false;
    struct trap trap;
    setup_trap(options, &trap);
    used->count = TABLE_SOLUTIONS;
    nodes_fetch(options->curves, &trap, &measurement->table, used->each);
    const double temperature_K =
        model_scale(model, measurement->window.fit.parameters.thermal_V).temperature_K;
    trap_result_sketch(&measurement->table, used->each, temperature_K, &used->sketch);
    return true;
}

enum tpar_polarity tpar_setup_polarity(const struct tpar_setup *setup)
{
    if (setup->model != TPAR_MODEL_TRAP || setup->electrode_count == 0)
        return TPAR_POLARITY_AUTO;
    struct trap trap;
    struct well well;
    setup_trap(setup, &trap);
    if (setup->curves ? curves_well(setup->curves, &trap.stack, &well)
                      : well_find(&trap.stack, &well))
        return TPAR_POLARITY_AUTO;
    return well.ramp_sign > 0 ? TPAR_POLARITY_POSITIVE : TPAR_POLARITY_NEGATIVE;
}
