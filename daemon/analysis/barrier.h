/* From the monitored voltage, or from time, to the voltage that escapes are recorded against. That
 * is the barrier that the plasma sees, or for the trap model the ramped electrode's voltage. */
#pragma once

#include "daemon/fit/tpar.h"
#include "proto/settings.h"

struct barrier;

/* Reads the section "barrier", whose table must be in place (barrier.table). */
struct barrier *barrier_new(const struct settings *settings, struct error *error);
void barrier_free(struct barrier *barrier);

/* The way that it goes in a run: as stated, or for the trap model as the electrodes imply, which is
 * auto if they never open. */
enum tpar_polarity barrier_polarity(const struct barrier *barrier);

/* How the monitor, or a program, stands to the electrode and the detector. */
struct monitoring {
    double filter_s; /* The time constant between it and the electrode. */
    double delay_s;  /* The detector's lag behind it. */
    bool is_exact;   /* Its samples have no noise, and are joined by straight lines. */
};

struct monitoring barrier_monitoring(const struct barrier *barrier);

/* How much later than the monitor's end the detector may still see its effect; at least 0. */
double barrier_lag_s(const struct barrier *barrier);

/* The barrier, with its sign, at a monitored voltage. For a programmed barrier this is just the
 * electrode voltage. */
double barrier_at_monitor(const struct barrier *barrier, double monitor_V);

/* How long a programmed barrier's table lasts from the trigger; 0 if it is not programmed. */
double barrier_programmed_duration_s(const struct barrier *barrier);

/* A programmed barrier at a time after the trigger, filtered and delayed. It holds its ends. */
double barrier_at_time(const struct barrier *barrier, double time_s);

/* Whether the table, if there is one, covers some of the monitored voltages or times between two.
 */
bool barrier_table_covers(const struct barrier *barrier, double from, double to);

/* Whether it is the ramped electrode's voltage. */
bool barrier_is_ramp(const struct barrier *barrier);
