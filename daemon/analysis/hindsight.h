/* What only the whole of a run can tell about its ramp: its course about the onset, whether hum
 * was on the electrode, and how well the slope is known. */
#pragma once

#include "daemon/analysis/marks.h"
#include "daemon/analysis/ramp/course.h"

/* All zeros has nothing to say. */
struct hindsight {
    const struct marks *marks;
    const struct levels *levels;
    struct course *course; /* NULL unless the record follows it. */
    double *hum_V;         /* What hum would add to the barrier at each mark, or NULL. */
    enum hum_origin origin;

    /* While the origin is unknown, the barrier at each mark if the hum was real; else NULL. */
    double *other_V;
    bool is_hum_sure;
};

/* Revises a finished record and its faults. `hum_V` is as above, for the hum that was taken out
 * before the levels were taken. `marks` and `levels` must outlive the result. */
struct hindsight hindsight_revise(struct marks *marks, const struct levels *levels,
                                  const double *hum_V);
void hindsight_free(struct hindsight *hindsight);

/* The standard error of the logarithm of the barrier's fall between two marks. */
double hindsight_slope_error(const struct hindsight *hindsight, size_t from_mark, size_t to_mark);
