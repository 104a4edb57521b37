#include "tests/calibrate/rehearsal.h"

#include <stdlib.h>

#include "drivers/sim/ramp_cycle.h"
#include "tests/check.h"
#include "tools/cli/calibrate/printing.h"

#define LONGEST_LEAD_S 0.1
#define WARM_E_FOLDS 28.0 /* From the onset to about three Debye cylinders. */

enum {
    WARM_SHOTS = 20,
    COLD_SEEDS = 1000, /* Added, so that no cold shot shares a warm one's random numbers. */
    TEXT_SIZE = 1024,
};

/* A ramp that is slow enough to resolve pulses would spend most of its samples on the lead-in. */
static int describe(char text[TEXT_SIZE], const char *detector, const char *temperature, int seed)
{
    int length = snprintf(text, TEXT_SIZE,
                          "sim.ramp=linear sim.detector_known=no sim.temperature=%s sim.seed=%d %s",
                          temperature, seed, detector);
    struct trial trial = trial_new(text);
    const struct ramp_cycle cycle = ramp_cycle_plan(&trial.setup);
    const double start_V =
        sim_setup_landmarks(&trial.setup).onset_V + LONGEST_LEAD_S * cycle.speed_V_per_s;
    if (start_V < cycle.start_V)
        length += snprintf(text + length, TEXT_SIZE - (size_t)length, " sim.ramp_start=%.4fV",
                           sim_setup_ramp_V(&trial.setup, start_V));
    trial_free(&trial);
    return length;
}

static void add_shot(struct trial *trial, uint64_t shot, struct gathered *gathered)
{
    const struct ramp_cycle cycle = ramp_cycle_plan(&trial->setup);
    const struct sim_landmarks landmarks = sim_setup_landmarks(&trial->setup);
    const double end_V = landmarks.onset_V - WARM_E_FOLDS * landmarks.e_fold_V;
    const uint64_t scans = ramp_cycle_scan_of(&cycle, cycle.ramp_scan, end_V) - cycle.ramp_scan;
    analysis_free(trial_begin_run(trial, shot));
    struct block_buffer buffer = {0};
    while (buffer.block.scan_count < scans)
        block_buffer_append(&buffer, trial_next_block(trial, scans - buffer.block.scan_count));
    gathered_add(gathered, "a warm shot",
                 &(struct analysed){.settings = gathered->settings,
                                    .acquisition = sim_trap_acquisition(trial->trap),
                                    .block = &buffer.block});
    block_buffer_free(&buffer);
}

json_t *rehearsal_calibrate(const char *detector, int seed)
{
    char text[TEXT_SIZE];
    describe(text, detector, "300K", seed);
    struct trial trial = trial_new(text);
    struct gathered gathered = gathered_begin(trial.settings, trial.curves);
    for (uint64_t shot = 0; shot < WARM_SHOTS; shot++)
        add_shot(&trial, shot, &gathered);
    struct calibration calibration;
    struct error error;
    if (!calibration_make(&gathered, trial.settings, &calibration, &error)) {
        calibration_print_left_out(stderr, &gathered);
        print_error("%s\n", error.message);
        fail();
    }
    json_t *json = calibration_to_json(&calibration, &gathered);
    gathered_free(&gathered);
    trial_free(&trial);
    return json;
}

struct tally rehearsal_tally(const char *detector, int seed, json_t *calibration, size_t shots)
{
    char text[TEXT_SIZE];
    int length = describe(text, detector, "5K", COLD_SEEDS + seed);
    const char *key;
    json_t *value;
    json_object_foreach (json_object_get(calibration, "settings"), key, value) {
        length += snprintf(text + length, TEXT_SIZE - (size_t)length, " %s=%s", key,
                           json_string_value(value));
        assert_true(length < TEXT_SIZE);
    }
    return trial_tally(text, trial_run, shots);
}
