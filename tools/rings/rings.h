/* Charged rings that move along z by Newton's law, in the field of the electrodes and of them all.
 */
#ifndef TPAR_RINGS_RINGS_H
#define TPAR_RINGS_RINGS_H

#include "tools/rings/field.h"

/* The rings at one radius. */
struct ring_line {
    int count;
    float *z;      /* In cells. */
    float *speed;  /* In cells a step, half a step earlier than z. */
    float *weight; /* The particles that a ring stands for, often under one; 0 once it has left. */
};

struct rings {
    struct field *field; /* Borrowed. Between calls it is the field of the rings as they are. */
    double step_s;
    struct ring_line *lines;
    double escaped;         /* The sum of the weights that have left, */
    double escaped_squares; /* and of their squares. */
};

/* Takes over `lines`, one for each of the field's, whose speeds are at the same time as z. */
struct rings rings_start(struct field *field, struct ring_line *lines, double step_s,
                         double ramp_V);
void rings_free(struct rings *rings);

/* One leapfrog step, at whose end the ramp is at `ramp_V`. A ring has escaped when it passes the
 * grid's end beyond the saddle. Fails if one passes the other end. */
void rings_step(struct rings *rings, double ramp_V);

/* The ring's speed at the same time as its z. */
double ring_speed_m_per_s(const struct rings *rings, int line, int ring);

#endif
