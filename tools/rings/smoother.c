#include "tools/rings/smoother.h"

#include <gsl/gsl_linalg.h>
#include <math.h>
#include <stdlib.h>

#include "tools/rings/fail.h"
#include "tools/rings/vectorised.h"

enum {
    BANDS = 3
};

struct smoother {
    int cells;
    gsl_matrix *factors; /* L D L^T of 1 + (second difference)^T reach^4 (second difference). */
};

struct smoother *smoother_new(int cells, double back_z, double front_z, double middle_reach)
{
    static const double second_difference[BANDS] = {1, -2, 1};
    gsl_matrix *bands = gsl_matrix_calloc(cells, BANDS);
    for (int cell = 0; cell < cells; cell++)
        gsl_matrix_set(bands, cell, 0, 1);
    for (int cell = 1; cell < cells - 1; cell++) {
        const double along = (cell + 0.5 - back_z) / (front_z - back_z);
        const double stiffness = pow(middle_reach * fmax(4 * along * (1 - along), 0), 4);
        for (int i = 0; i < BANDS; i++)
            for (int j = i; j < BANDS; j++)
                *gsl_matrix_ptr(bands, cell - 1 + i, j - i) +=
                    stiffness * second_difference[i] * second_difference[j];
    }
    gsl_linalg_ldlt_band_decomp(bands);
    struct smoother *smoother = allocate(1, sizeof *smoother);
    *smoother = (struct smoother){cells, bands};
    return smoother;
}

void smoother_free(struct smoother *smoother)
{
    gsl_matrix_free(smoother->factors);
    free(smoother);
}

/* GSL would solve one column at a time, which takes longer than the rest of the field. */
VECTORISED void smoother_apply(const struct smoother *smoother, double *values, int columns)
{
    const int cells = smoother->cells;
    const double *factors = smoother->factors->data;
    for (int cell = 0; cell < cells; cell++) {
        for (int band = 1; band < BANDS && cell + band < cells; band++) {
            const double factor = factors[cell * BANDS + band];
#pragma omp simd
            for (int i = 0; i < columns; i++)
                values[(cell + band) * columns + i] -= factor * values[cell * columns + i];
        }
    }
    for (int cell = cells - 1; cell >= 0; cell--) {
        const double scale = 1 / factors[cell * BANDS];
#pragma omp simd
        for (int i = 0; i < columns; i++)
            values[cell * columns + i] *= scale;
        for (int band = 1; band < BANDS && cell + band < cells; band++) {
            const double factor = factors[cell * BANDS + band];
#pragma omp simd
            for (int i = 0; i < columns; i++)
                values[cell * columns + i] -= factor * values[(cell + band) * columns + i];
        }
    }
}
