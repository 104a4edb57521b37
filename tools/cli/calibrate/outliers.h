/* Shots that are unlike the rest, as after a misfired load. */
#pragma once

#include "tools/cli/calibrate/gathered.h"
#include "tools/cli/calibrate/mean_curve.h"

/* Drops the shot whose curve or yield is least like the others', if it stands far out. */
bool outliers_drop_worst(struct gathered *gathered, const struct mean_curve *curve);
