#include "daemon/analysis/ramp/corner.h"

#include <math.h>
#include <string.h>

#include "daemon/analysis/ramp/mains.h"

/* A corner must divide the squared residuals by these: those of the same curve without it, and
 * those of its rivals, which are hum and a smooth curve with as many parameters. */
#define GAIN_OVER_PLAIN 4.0
#define GAIN_OVER_RIVALS 1.3

enum {
    PLACES = 64
};

static double squares_left(struct design *design, size_t term_count)
{
    double variances[REGRESSION_CELLS], priors[REGRESSION_TERMS];
    for (size_t i = 0; i < design->row_count; i++)
        variances[i] = 1;
    for (size_t k = 0; k < term_count; k++)
        priors[k] = INFINITY;
    struct normal_equations equations;
    struct posterior posterior;
    design->term_count = term_count;
    regression_weigh(design, variances, &equations);
    regression_solve(&equations, term_count, priors, &posterior);
    return posterior.squares;
}

static double squares_left_by_hum(const struct merged_cells *cells, size_t term_count)
{
    double least = INFINITY;
    for (size_t mains = 0; mains < MAINS_KINDS; mains++) {
        struct design design;
        regression_design(cells, mains_nominal_Hz(mains), &design);
        memmove(design.terms + term_count, design.terms + RAMP_TERMS,
                LOW_HUM_TERMS * sizeof design.terms[0]);
        least = fmin(least, squares_left(&design, term_count + LOW_HUM_TERMS));
    }
    return least;
}

/* On a polynomial of so many terms. As a share of the cells, or NaN. */
static double find_place(const struct merged_cells *cells, size_t term_count)
{
    struct design design;
    regression_design(cells, 0, &design);
    const double rivals =
        fmin(squares_left(&design, term_count + 2), squares_left_by_hum(cells, term_count));
    double least =
        fmin(squares_left(&design, term_count) / GAIN_OVER_PLAIN, rivals / GAIN_OVER_RIVALS);
    double best = NAN;
    for (size_t place = 1; place < PLACES; place++) {
        const double share = (double)place / PLACES;
        for (size_t i = 0; i < cells->count; i++)
            design.terms[term_count][i] = fabs(((double)i + 0.5) / (double)cells->count - share);
        const double squares = squares_left(&design, term_count + 1);
        if (squares < least) {
            least = squares;
            best = share;
        }
    }
    return best;
}

double corner_find_s(const struct merged_cells *cells)
{
    const double on_line = find_place(cells, 2);
    const double share = isnan(on_line) ? find_place(cells, 3) : on_line;
    return cells->from_s + share * (cells->to_s - cells->from_s);
}
