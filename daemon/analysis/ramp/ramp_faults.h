/* When in a run the raw data was at fault, so that a result can be doubted only if that was in its
 * window. */
#pragma once

#include <stddef.h>

enum ramp_fault_kind {
    RAMP_FAULT_RAILED,
    RAMP_FAULT_ERROR, /* Its size is in barrier volts. */
    RAMP_FAULT_OUTSIDE_TABLE,
    RAMP_FAULT_HUM_LATE, /* Hum was taken as pickup, and came too late to ask the counts. */
    RAMP_FAULT_GLITCH, /* It was bridged. Its size is how far it lowered the barrier, perhaps 0. */
    RAMP_FAULT_EXCURSION,      /* The same, but from a hold, and left as it is. */
    RAMP_FAULT_HIDDEN_ESCAPES, /* Particles left while the monitor was above its lowest so far. */
    RAMP_FAULT_KINDS
};

enum {
    MAX_RAMP_FAULTS = 64
};

/* All zeros is empty. When a kind's list is full, its last entry grows to cover the rest. */
struct ramp_faults {
    struct ramp_fault {
        double from_s, to_s, size;
    } each[RAMP_FAULT_KINDS][MAX_RAMP_FAULTS];
    size_t count[RAMP_FAULT_KINDS];
};

/* In time order for each kind. */
void ramp_faults_add(struct ramp_faults *faults, enum ramp_fault_kind kind,
                     struct ramp_fault fault);

/* Forgets those of a kind between two times. */
void ramp_faults_clear(struct ramp_faults *faults, enum ramp_fault_kind kind, double from_s,
                       double to_s);

/* The size of the largest that touches a stretch of time; 0 if none does. */
double ramp_faults_worst(const struct ramp_faults *faults, enum ramp_fault_kind kind, double from_s,
                         double to_s);
