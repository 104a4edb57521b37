/* The seam between a physical model of the escape and the estimators that fit it. */
#pragma once

#include "daemon/fit/curve.h"
#include "daemon/fit/detector/response.h"
#include "daemon/fit/plasma.h"
#include "daemon/fit/trap/table.h"

struct model;

struct parameters {
    double thermal_V; /* kT/q, or what takes its place in a trap; see trap/table.h. */
    double centre_V;
    double cylinder_counts;
    double background; /* Per exposure. */
};

/* What a value of thermal_V stands for. */
struct scale {
    double temperature_K;
    double amplitude_V;          /* Times the model's amplitude_per_V, a Debye cylinder's counts. */
    double amplitude_by_thermal; /* Between their logarithms. */
};

/* One kind of escape curve. Hooks use the temperature and centre of `at`, and keep no state. */
struct curve_kind {
    /* With a free amplitude the data may show no bend, or nothing but bend, so u at the window's
     * end is kept within these. They are equal for a curve whose shape is the same everywhere. */
    double lowest_free_u, highest_free_u;

    void (*build)(const struct model *model, const struct parameters *at, struct curve *curve);

    /* G at each of `count` falling u, by a method that shares nothing with `build`. NULL if
     * there is none. */
    void (*solve)(const struct model *model, const struct parameters *at, const double *u,
                  size_t count, double *g);

    /* The kT by which each unit of G that does escape, rather than that which should, holds the
     * rest back. This makes escapes more regular than Poisson counts. */
    double (*feedback_kT)(const struct model *model, const struct parameters *at);

    /* Adds what the curve says of the plasma to a result, with the warnings about its limits. */
    void (*describe)(const struct model *model, const struct parameters *at,
                     const struct tpar_setup *options, struct fit_result *result);

    /* NULL if thermal_V is kT/q, and the plasma's length is fixed. */
    struct scale (*scale)(const struct model *model, double thermal_V);
};

struct model {
    const struct curve_kind *kind;
    struct plasma plasma;
    double amplitude_per_V; /* Counts in a Debye cylinder per volt of kT/q; 0 if free. */
    bool without_feedback;  /* The data has had it taken out, so the curve must too. */
    double gain_error;      /* As in a set-up. */

    /* For trap_curve, whose amplitude is that of a plasma one metre long. */
    const struct trap_table *table;

    struct response response;
};

/* A model at given parameters: the curve in volts and counts, as the detector gives it. */
struct shape {
    struct parameters parameters;
    struct curve curve;
};

static inline bool model_has_free_amplitude(const struct model *model)
{
    return model->amplitude_per_V == 0;
}

struct scale model_scale(const struct model *model, double thermal_V);

/* The counts in a Debye cylinder, where the amplitude is known. */
double model_cylinder_counts(const struct model *model, double thermal_V);

/* From the logarithms of three values of thermal_V. */
struct tpar_temperature model_temperature(const struct model *model, double best, double low,
                                          double high);

void model_shape(const struct model *model, const struct parameters *parameters,
                 struct shape *shape);

/* Makes it the curve of the escapes themselves, before the detector's response. */
void model_undo_response(const struct model *model, struct shape *shape);

/* The plasma's counts above a barrier, and the inverse. */
double shape_counts_above(const struct shape *shape, double barrier_V);
double shape_barrier_at_counts_V(const struct shape *shape, double counts);

/* The barrier at which a share of a Debye cylinder has escaped, or half of all that the model
 * describes if that comes first, as it does when the plasma is narrower than a Debye length. */
double shape_barrier_at_share_V(const struct shape *shape, double share);
