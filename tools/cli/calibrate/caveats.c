#include "tools/cli/calibrate/caveats.h"

#define DISAGREEING_SCATTER 1.6
#define FEWEST_WARM_ESCAPES 4000.0 /* In a Debye cylinder: 27 K for 1 cm. */

void caveats_add(const struct shot_set *shots, const struct measurements *found,
                 struct calibration *calibration)
{
    bool ignores_ends = false, assumes_density = false;
    for (size_t i = 0; i < shots->count; i++) {
        const struct warm_shot *shot = shots->each[i];
        ignores_ends |= shot->ignores_ends;
        assumes_density |= shot->assumes_density;
    }
    const bool has_yield = calibration->findings[QUANTITY_YIELD].standing == STANDING_MEASURED;
    if (has_yield && ignores_ends)
        calibration_note(calibration,
                         "end_effects_ignored: in a real trap Beck's model gives a wrong "
                         "efficiency. Describe the trap, or give --ideal for a simulated plasma.");
    if (has_yield && assumes_density)
        calibration_note(calibration,
                         "density_assumed: a factor of two in the density moves the efficiency "
                         "by about 7%. Give --density.");
    if (has_yield && found->loses_much)
        calibration_note(
            calibration,
            "Past the bend the dead time takes over a quarter of the counts or the time, so the "
            "efficiency rests on how the escapes are spaced. Check it with a slower ramp.");
    if (found->curve.scatter > DISAGREEING_SCATTER)
        calibration_note(calibration,
                         "The shots disagree in their signal for each escape, and the "
                         "uncertainties are widened to match. The plasmas may differ.");
    if (found->may_have_delay && isnan(found->stated.values[QUANTITY_RESPONSE_TIME]))
        calibration_note(
            calibration,
            "The response time is that of the signal's pulses. A slower phosphor that "
            "gives a photon or two for each particle is not ruled out; shots recorded to "
            "the end of the dump would show it.");
    const struct finding *response = &calibration->findings[QUANTITY_RESPONSE_TIME];
    const bool is_open =
        response->standing == STANDING_NOT_FIXED ||
        (response->standing == STANDING_BELOW && found->tail.verdict == TAIL_UNSEEN);
    if (is_open && shots->each[0]->has_clock)
        calibration_note(
            calibration,
            "These shots leave the response time open, and none is set. One that nears the time in "
            "which a cold shot's barrier falls by kT/q makes it read high.");
    if (warm_shot_cylinder(shots->each[0]) < FEWEST_WARM_ESCAPES)
        calibration_note(calibration,
                         "These shots are cold, and so have few counts before the bend. Shots "
                         "near 300 K would fix the detector far better.");
    if (shots->count < 5)
        calibration_note(calibration,
                         "So few shots hardly show how much they differ; take about twenty.");
}
