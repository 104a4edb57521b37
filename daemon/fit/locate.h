/* Locates the plasma and its window for a task: by a search, or from where it was last time. */
#pragma once

#include "daemon/fit/window.h"

enum thoroughness {
    MEASURE_LIVE,  /* From the last answer, and without the fits that are only for comparison. */
    MEASURE_FINAL, /* From nothing, so that the result depends on the record and options alone. */
};

/* What one measurement leaves for the next on the same, grown record. All zeros is a cold start. */
struct measurement {
    struct window pilot;  /* The fit that found the window; set if is_warm. */
    struct window window; /* The fit to draw, always against the barrier itself; set if has_fit. */
    struct task task;     /* That fit's. */
    struct survey survey;
    double searched_counts; /* The record's count when the onset was last looked for. */
    double dead_time_share;
    bool is_warm, has_fit;
    struct trap_table table; /* The trap model's, to which the task points. */
};

/* A cold start too, which leaves alone the room that its windows have for bins. */
void locate_start_cold(struct measurement *measurement);

/* The pilot or the window, whichever reaches farther into the record. */
const struct window *locate_widest(const struct measurement *measurement);

/* Whether the next fit of this record can start from the last. If not, the record is searched. */
bool locate_can_start_warm(const struct measurement *measurement, const struct tpar_record *record);

/* Leaves the fit in measurement->window, and in measurement->task the given one, with the bursts
 * that were set aside and the part of the dead time that takes effect. */
enum tpar_status locate_plasma(struct task task, enum thoroughness thoroughness,
                               struct measurement *measurement);
