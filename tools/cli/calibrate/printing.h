/* A calibration as a table, as settings, and as JSON. */
#pragma once

#include "tools/cli/calibrate/calibration.h"

void calibration_print_left_out(FILE *file, const struct gathered *gathered);
void calibration_print_table(FILE *file, const struct calibration *calibration,
                             const struct gathered *gathered);

/* A settings file, with only what is measured or stated. */
void calibration_print_settings(FILE *file, const struct calibration *calibration,
                                const struct gathered *gathered);

json_t *calibration_to_json(const struct calibration *calibration, const struct gathered *gathered);
