/* What lies between an escape and its count. In this order, it turns the curve of escapes into that
 * of counts. Times are given as the volts by which the barrier falls meanwhile. */
#pragma once

struct curve;
struct model;
struct parameters;

/* Zero means that there is no such effect. */
struct response {
    /* Each particle is late by an even chance of up to one bounce: a stated one, or else that of a
     * plasma of 1 K and 1 m. */
    double bounce_V, unit_bounce_V;

    double halving_particles; /* After so many the detector's gain has halved. */
    double decay_V;           /* Of a phosphor or amplifier. */
    double hidden_V;          /* The kT/q below which a phosphor's tail hides it from one shot. */
    double length_m;          /* Of the plasma; 1 if the model's scale includes it. */

    /* detected_curve, or NULL if there is nothing for it to do. */
    void (*apply)(const struct model *model, const struct parameters *at, struct curve *curve);
};
