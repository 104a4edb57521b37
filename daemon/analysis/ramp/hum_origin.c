#include "daemon/analysis/ramp/hum_origin.h"

#include <gsl/gsl_multifit.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>

#include "daemon/fit/onset.h"

#define DECISIVE_RATIO 10.0
#define FEWEST_COUNTS 100.0

enum {
    POINTS = 64,
    FEWEST_POINTS = 16,
    TERMS = 5,
};

/* Marks that are evenly spread over the first escapes. */
struct sample {
    size_t count;
    double terms[POINTS][TERMS]; /* Of the smooth function of the count. */
    double clean_V[POINTS], hummed_V[POINTS];
};

static double net_counts(const struct tpar_record *record, const struct onset *onset, size_t mark)
{
    return onset_net_counts(&(struct counting){record, true}, onset, mark);
}

static void take_sample(const struct tpar_record *record, const double *hum_V,
                        const struct onset *onset, double counts, struct sample *sample)
{
    sample->count = 0;
    for (size_t i = 0, previous = 0; i < POINTS; i++) {
        const double wanted = counts * (double)(i + 4) / (POINTS + 3);
        const size_t mark = onset_cut_after(&(struct counting){record, true}, onset, wanted).mark;
        const double x = net_counts(record, onset, mark) / counts;
        if (mark <= previous || !(x > 0))
            continue;
        previous = mark;
        const size_t row = sample->count++;
        const double terms[TERMS] = {1, log(x), x, x * log(x), x * x};
        for (size_t k = 0; k < TERMS; k++)
            sample->terms[row][k] = terms[k];
        sample->clean_V[row] = record->barrier_V[mark];
        sample->hummed_V[row] = record->barrier_V[mark] + hum_V[mark];
    }
}

/* The share of the barrier's variance that no smooth function of the count explains. */
static double roughness(const struct sample *sample, const double *barrier_V)
{
    double weights[TERMS], covariance[TERMS * TERMS], squares;
    gsl_matrix_const_view terms =
        gsl_matrix_const_view_array(&sample->terms[0][0], sample->count, TERMS);
    gsl_vector_const_view values = gsl_vector_const_view_array(barrier_V, sample->count);
    gsl_vector_view weights_view = gsl_vector_view_array(weights, TERMS);
    gsl_matrix_view covariance_view = gsl_matrix_view_array(covariance, TERMS, TERMS);
    gsl_multifit_linear_workspace *work = gsl_multifit_linear_alloc(sample->count, TERMS);
    gsl_multifit_linear(&terms.matrix, &values.vector, &weights_view.vector,
                        &covariance_view.matrix, &squares, work);
    gsl_multifit_linear_free(work);
    return squares / gsl_stats_tss(barrier_V, 1, sample->count);
}

enum hum_origin hum_origin_find(const struct tpar_record *record, const double *hum_V)
{
    struct onset onset;
    if (!onset_find(&(struct counting){record, true}, record->mark_count - 1, &onset))
        return HUM_PICKUP;

    /* Too few counts span too little of a period, and too many drown the hum in the plasma's own
     * shape, so every number is tried. */
    double for_pickup = 1, for_real = 1;
    double counts = 0.8 * net_counts(record, &onset, record->mark_count - 1);
    do {
        struct sample sample;
        take_sample(record, hum_V, &onset, counts, &sample);
        if (sample.count < FEWEST_POINTS)
            break;
        const double ratio =
            roughness(&sample, sample.hummed_V) / roughness(&sample, sample.clean_V);
        for_pickup = fmax(for_pickup, ratio);
        for_real = fmax(for_real, 1 / ratio);
    } while ((counts /= 2) > FEWEST_COUNTS);

    if (for_real > DECISIVE_RATIO * for_pickup)
        return HUM_REAL;
    return for_pickup > DECISIVE_RATIO * for_real ? HUM_PICKUP : HUM_UNKNOWN;
}
