/* libtpar: the parallel temperature of a nonneutral plasma from the particles that escape as its
 * barrier is lowered. It fits by maximum likelihood, after Zhong, Fajans and Wurtele,
 * "Shot-noise-induced lower temperature limit of the nonneutral plasma parallel temperature
 * diagnostic": either Beck's model, or the finite plasma in its electrodes.
 *
 * The library has no mutable globals, and does no I/O but in the folder of a tpar_curves; any
 * thread may call it. Quantities are in SI units. Later versions only add functions, keys and
 * words. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

enum tpar_polarity {
    TPAR_POLARITY_AUTO,
    TPAR_POLARITY_POSITIVE, /* The voltage falls during a run. */
    TPAR_POLARITY_NEGATIVE, /* It rises. */
};

/* The escapes of one run against barrier voltage. */
struct tpar_record;

/* Both copy their input, which may be in any order. On failure they return NULL and point `*why`
 * at a constant message. Bins reach halfway to their neighbours' centres; where evenly spaced bins
 * are missing, they count as empty. */
struct tpar_record *tpar_record_from_voltages(const double *escape_V, size_t count,
                                              enum tpar_polarity polarity, const char **why);
struct tpar_record *tpar_record_from_bins(const double *centre_V, const double *counts,
                                          size_t bin_count, enum tpar_polarity polarity,
                                          const char **why);
void tpar_record_free(struct tpar_record *record);

/* The plasma, the detector and the estimator. It begins with Beck's model, a 20 mm wall, efficiency
 * 1, and all else unknown or automatic. tpar_setup_new gives NULL if memory runs out. */
struct tpar_setup;
struct tpar_setup *tpar_setup_new(void);
void tpar_setup_free(struct tpar_setup *setup);

/* Both return NULL, or else change nothing and return a constant message that says why.
 *
 * Numbers for which 0 is unknown: length_m, plasma_radius_m, rms_radius_m, density_per_m3,
 * particles, charge_sign, mass_kg, collision_rate_per_s, dead_time_s, response_time_s,
 * halving_particles (after which the detector's gain has halved), counts_per_particle, fano_factor,
 * ramp_speed_V_per_s (for records without times), window_share (of a Debye cylinder),
 * window_counts, window_width_V (from the first expected count), and as shares of their values
 * length_uncertainty, efficiency_uncertainty, particles_uncertainty, radius_uncertainty,
 * gain_uncertainty and response_time_uncertainty.
 *
 * Other numbers: wall_radius_m, efficiency, line_factor, background_per_V or dark_rate_per_s,
 * initial_voltage_V (the ramp before it began), bounce_time_s (in place of the mass's), and
 * window_from_V and window_to_V (as in the record's input, or in a result's window_V).
 *
 * Words: model (beck, line, feedback, trap), method (fast, reference), background (auto, fit,
 * before), and yes or no for free_amplitude, four_parameter, paralysable (the dead time) and ideal
 * (the plasma keeps its length). */
const char *tpar_setup_set_number(struct tpar_setup *setup, const char *key, double value);
const char *tpar_setup_set_word(struct tpar_setup *setup, const char *key, const char *word);

/* The same for a table, row after row; `count` is of all its numbers.
 *
 * electrodes: start, end, offset_V and gain, in the order of z. An electrode's voltage is its
 * offset plus its gain times the ramp's.
 * radial_profile: radius, and the particles per area there in any unit. */
const char *tpar_setup_set_table(struct tpar_setup *setup, const char *key, const double *values,
                                 size_t count);

/* NULL if the values go together, otherwise a constant message that says why not. */
const char *tpar_setup_check(const struct tpar_setup *setup);

/* The trap model takes records of the ramp's own voltage, which must be made with this polarity.
 * For other models it is TPAR_POLARITY_AUTO. */
enum tpar_polarity tpar_setup_polarity(const struct tpar_setup *setup);

/* The trap model's solved curves. A fit solves those that it lacks, on all cores, and they are kept
 * in memory and in `folder`. That is made if need be; NULL is tpar's usual cache, and "" is none.
 * Trouble with the folder costs only time. NULL if memory runs out. */
struct tpar_curves;
struct tpar_curves *tpar_curves_new(const char *folder);
void tpar_curves_free(struct tpar_curves *curves);

/* `curves` must outlive the set-up's fits, and may serve any number of set-ups and threads. Without
 * it every fit of the trap model solves afresh. */
void tpar_setup_use_curves(struct tpar_setup *setup, struct tpar_curves *curves);

/* Finds the plasma and its window, fits, and checks the fit; the second for one temperature from
 * runs of like plasmas. They give NULL only if memory runs out. */
struct tpar_report;
struct tpar_report *tpar_fit(const struct tpar_record *record, const struct tpar_setup *setup);
struct tpar_report *tpar_fit_jointly(const struct tpar_record *const *records, size_t record_count,
                                     const struct tpar_setup *setup);
void tpar_report_free(struct tpar_report *report);

/* The keys of a result, as the manual describes them; NULL past the last. A report of one record
 * also has the histogram to draw, as "edges_V", "counts" and "fitted". */
const char *tpar_report_key(size_t index);

/* How many numbers a key has: 0 if it does not apply, and 2 for an interval. They belong to the
 * report. tpar_report_number gives the first, or NaN; "doubtful" is 0 or 1. */
size_t tpar_report_numbers(const struct tpar_report *report, const char *key,
                           const double **values);
double tpar_report_number(const struct tpar_report *report, const char *key);

/* One of a key's constant words, or NULL past the last: "warnings" has any number of them, and
 * "status", "model", "method" and "amplitude" have one. */
const char *tpar_report_word(const struct tpar_report *report, const char *key, size_t index);

/* What a status or warning means and what to do about it; NULL for any other name. */
const char *tpar_advice(const char *name);

/* Particles in one Debye cylinder, n pi lambda_D^2 length. The density cancels. */
double tpar_debye_cylinder_count(double temperature_K, double length_m);

/* Such as "0.4.0". */
const char *tpar_version(void);

/* The first interface, which works on top of the one above and no longer grows. Its `reserved`
 * fields must be zero, and it can name no more than 32 warnings, though `doubtful` knows of all. */

enum tpar_model {
    TPAR_MODEL_BECK,
    TPAR_MODEL_LINE,     /* A pure exponential over the first escapes. */
    TPAR_MODEL_FEEDBACK, /* Beck's curve with the space charge of the escapes actually seen. */
    TPAR_MODEL_TRAP,     /* Only through a tpar_setup. */
};

enum tpar_method {
    TPAR_METHOD_FAST,
    TPAR_METHOD_REFERENCE, /* The paper's shooting and Nelder-Mead, as a cross-check. */
};

enum tpar_background {
    TPAR_BACKGROUND_AUTO, /* Fitted if the data show any, otherwise zero. */
    TPAR_BACKGROUND_FITTED,
    TPAR_BACKGROUND_BEFORE, /* Measured before the onset. */
    TPAR_BACKGROUND_PER_VOLT,
    TPAR_BACKGROUND_PER_SECOND,
};

/* Start from tpar_options_init. Zero means unknown or not used, unless stated. */
struct tpar_options {
    enum tpar_model model;
    enum tpar_method method;
    enum tpar_background background_mode;
    bool free_amplitude; /* Also the case without a length, and for a charge signal. */
    bool four_parameter;

    double length_m, wall_radius_m, plasma_radius_m, density_per_m3, particles;
    double efficiency;
    double dead_time_s;
    double background;         /* In the unit of background_mode, where that gives one. */
    double ramp_speed_V_per_s; /* For records without times. */
    double window_share;       /* Of a Debye cylinder; 0 is 0.25, or 0.05 for the line. */
    double window_counts;      /* Takes the place of window_share. */
    double line_factor;        /* Multiplies the straight line's temperature. */
    double mass_kg;            /* For the check against the bounce frequency. */
    double collision_rate_per_s;

    /* Standard uncertainties as shares of the values. They widen the interval. */
    double length_uncertainty, efficiency_uncertainty, particles_uncertainty;

    /* The plasma keeps its length as the barrier falls, as the simulator's does and no real one.
     * This changes no number; it only drops TPAR_END_EFFECTS_IGNORED. */
    bool ideal;

    double reserved[15];
};

enum tpar_status {
    TPAR_OK,
    TPAR_NO_SIGNAL,
    TPAR_TOO_FEW_COUNTS,
    TPAR_UNRESOLVED, /* The rise is narrower than the data's bins or steps. */
    TPAR_SIGNAL_STOPS,
    TPAR_NOT_CONVERGED,
    TPAR_BAD_OPTIONS,
    TPAR_OUT_OF_MEMORY,
    TPAR_NO_BARRIER, /* These three come from the trap model alone. */
    TPAR_PLASMA_DOES_NOT_FIT,
    TPAR_BEYOND_SOLVER,
    TPAR_WINDOW_OUTSIDE, /* Of one that is given in volts. */
};

/* Bit numbers in `warnings`. */
enum tpar_warning {
    TPAR_FEW_COUNTS,
    TPAR_AMPLITUDE_MISMATCH,
    TPAR_POOR_FIT,
    TPAR_SMALL_PLASMA,
    TPAR_DEAD_TIME,
    TPAR_WINDOW_INCOMPLETE,
    TPAR_ONSET_MISSED,
    TPAR_RAMP_TOO_FAST,
    TPAR_RAMP_TOO_SLOW,
    TPAR_DENSITY_ASSUMED,
    TPAR_RADIUS_UNKNOWN,
    TPAR_LENGTH_UNKNOWN,
    TPAR_OFFSET_INCONSISTENT,
    TPAR_DEGENERATE,
    TPAR_COARSE_BINS,
    TPAR_HIGH_BACKGROUND,
    TPAR_RUNS_DIFFER,
    TPAR_RUNS_LEFT_OUT,
    TPAR_NO_CLOSE_COUNTS,
    TPAR_BACKGROUND_UNCLEAR,
    TPAR_LINE_PAST_BEND,
    TPAR_END_EFFECTS_IGNORED,
    TPAR_BURST,
    TPAR_ONSET_UNEXPECTED,
    TPAR_PROVISIONAL,
    TPAR_WALL_ASSUMED,
    TPAR_EFFICIENCY_ASSUMED,
};

/* A temperature with its 68.3% profile-likelihood interval; all NaN when there is none. */
struct tpar_temperature {
    double value_K, low_K, high_K;
};

/* A number is NaN where it does not apply; `temperature` is so unless the status is TPAR_OK. */
struct tpar_result {
    enum tpar_status status;
    uint32_t warnings;
    struct tpar_temperature temperature;
    double counts_used;      /* In the window, background included. */
    double p_value;          /* Goodness of fit. */
    double shot_noise_floor; /* 1 / sqrt(plasma counts): relative. */

    double centre_V;                    /* The plasma's potential on axis, as a barrier. */
    double window_high_V, window_low_V; /* Barrier magnitudes; it falls from high to low. */
    double cylinder_counts;             /* Counts from one Debye cylinder: the amplitude. */
    double background_per_V;            /* In the window. */
    double density_per_m3, plasma_radius_m, length_m; /* As given, assumed or fitted. */

    /* Other fits of the same data, for comparison. */
    struct tpar_temperature beck, line, free_amplitude;

    /* Four-parameter fit: the densities that fit within the 68.3% level. */
    double density_low_per_m3, density_high_per_m3;

    /* Whether any warning is about this shot, and not only about the set-up. */
    bool doubtful;

    double reserved[15];
};

enum {
    TPAR_CURVE_MAX_BINS = 128
};

/* A histogram fit for drawing: around the window if there is one, else of the whole record. */
struct tpar_curve {
    size_t bin_count;
    double edges_V[TPAR_CURVE_MAX_BINS + 1]; /* Falling. */
    double counts[TPAR_CURVE_MAX_BINS];
    double fitted[TPAR_CURVE_MAX_BINS]; /* NaN where there is no fit. */
};

/* The defaults: Beck's model, a 20 mm wall, efficiency 1, and all else unknown or automatic. */
void tpar_options_init(struct tpar_options *options);

/* NULL if the options can be used, otherwise a constant message that says why not. */
const char *tpar_options_check(const struct tpar_options *options);

/* Finds the onset and the window, fits, and checks the fit. `curve` may be NULL. */
void tpar_measure(const struct tpar_record *record, const struct tpar_options *options,
                  struct tpar_result *result, struct tpar_curve *curve);

/* One temperature for runs of like plasmas, each with an offset of its own. */
void tpar_measure_jointly(const struct tpar_record *const *records, size_t record_count,
                          const struct tpar_options *options, struct tpar_result *result);

/* The names used in results, and a sentence or two on what each means and what to do. All return
 * NULL past the last value. */
const char *tpar_model_name(enum tpar_model model);
const char *tpar_status_name(enum tpar_status status);
const char *tpar_status_advice(enum tpar_status status);
const char *tpar_warning_name(enum tpar_warning warning);
const char *tpar_warning_advice(enum tpar_warning warning);

/* Whether it names something that is assumed or not stated, and so stands run after run. */
bool tpar_warning_is_about_setup(enum tpar_warning warning);

#ifdef __cplusplus
}
#endif
