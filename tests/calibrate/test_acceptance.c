/* Calibrated on warm shots, cold ones have a bias within 4% and a coverage of 62 to 79%. */
#include "tests/calibrate/rehearsal.h"
#include "tests/check.h"

#define SIPM "sim.efficiency=45% sim.crosstalk=15% sim.afterpulse=10% "
#define COUNTING SIPM "sim.dark_rate=20kHz sim.dead_time=30ns "
#define PHOSPHOR "sim.photons=2 sim.phosphor_decay=100us "
#define PULSES                                                                                     \
    SIPM "sim.dark_rate=200Hz sim.afterpulse_delay=50us sim.mode=analog sim.ramp_speed=0.1V/s "    \
         "sim.scan_period=5us "
#define CHARGE                                                                                     \
    SIPM "sim.dark_rate=20kHz sim.mode=analog sim.signal=charge sim.pulse_decay=100us "            \
         "sim.ramp_speed=2V/s "
#define REAL_TRAP "sim.trap=yes"

static void check_found(json_t *calibration, const char *key, double truth, double most_error)
{
    const json_t *finding = json_object_get(calibration, key);
    assert_between(result_number(finding, "uncertainty"), 0, most_error * truth);
    assert_near(result_number(finding, "value"), truth, 3 * result_number(finding, "uncertainty"));
}

static json_t *rehearse(const char *detector, size_t shots)
{
    json_t *calibration = rehearsal_calibrate(detector, 1);
    struct tally tally = rehearsal_tally(detector, 1, calibration, shots);
    assert_near(tally.bias, 0, tally_bias_limit(&tally, 0.04));
    assert_between(tally.coverage * tally.measured, fewest_shots(tally.measured, 0.62),
                   most_shots(tally.measured, 0.79));
    assert_between(tally.measured, fewest_shots(tally.shots, 0.99), tally.shots);
    tally_free(&tally);
    return calibration;
}

static void a_counting_sipm(void **state)
{
    (void)state;
    for (const char *const *each = WORDS(COUNTING, COUNTING REAL_TRAP); *each; each++) {
        json_auto_t *calibration = rehearse(*each, 200);
        check_found(calibration, "efficiency", 0.45, 0.02);
        check_found(calibration, "dead_time_s", 30e-9, 0.05);
    }
    json_auto_t *calibration = rehearse(COUNTING PHOSPHOR, 100);
    check_found(calibration, "response_time_s", 100e-6, 0.2);
}

static void an_analog_sipm_with_single_pulses(void **state)
{
    (void)state;
    json_auto_t *calibration = rehearse(PULSES, 100);
    check_found(calibration, "efficiency", 0.45, 0.1);
}

static void an_analog_sipm_as_charge(void **state)
{
    (void)state;
    for (const char *const *each = WORDS(CHARGE, CHARGE REAL_TRAP); *each; each++) {
        json_auto_t *calibration = rehearse(*each, 60);
        check_found(calibration, "response_time_s", 100e-6, 0.03);
    }
}

/* As random arrivals they would be restored to an efficiency of 67%. */
static void a_long_dead_time_hides_fewer_of_even_escapes(void **state)
{
    (void)state;
    json_auto_t *calibration = rehearsal_calibrate("sim.efficiency=50% sim.dead_time=200ns", 1);
    check_found(calibration, "efficiency", 0.5, 0.07);
}

static void a_tail_that_only_the_curve_shows(void **state)
{
    (void)state;
    json_auto_t *calibration =
        rehearsal_calibrate("sim.efficiency=60% sim.phosphor_decay=400us sim.ramp_speed=100V/s", 1);
    check_found(calibration, "response_time_s", 400e-6, 0.3);
}

static void a_fading_gain(void **state)
{
    (void)state;
    json_auto_t *calibration =
        rehearsal_calibrate("sim.efficiency=50% sim.dead_time=60ns sim.saturation=3e5", 1);
    check_found(calibration, "efficiency", 0.5, 0.05);
    check_found(calibration, "saturation_particles", 3e5, 0.15);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_counting_sipm),
        cmocka_unit_test(an_analog_sipm_with_single_pulses),
        cmocka_unit_test(an_analog_sipm_as_charge),
        cmocka_unit_test(a_long_dead_time_hides_fewer_of_even_escapes),
        cmocka_unit_test(a_tail_that_only_the_curve_shows),
        cmocka_unit_test(a_fading_gain),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
