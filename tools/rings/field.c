/* Finite volumes in r, out to the wall. Each eigenvector of that operator leaves an equation in z
 * alone, whose solution on an endless grid is a two-sided geometric series. */
#include "tools/rings/field.h"

#include <gsl/gsl_eigen.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "tools/rings/apparatus.h"
#include "tools/rings/fail.h"
#include "tools/rings/smoother.h"
#include "tools/rings/vectorised.h"

/* Of one empty annulus over the last, between the lines and the wall. */
#define WIDTH_GROWTH 1.2

struct field_solver {
    int modes;
    struct smoother *smoother;
    double *shapes;     /* [line][mode], orthonormal over area. */
    double *decay;      /* [mode], from one cell to the next. */
    double *gain;       /* [mode], for a particle in the same cell. */
    double *source;     /* [cell][mode] */
    double *amplitudes; /* [cell][mode] */
    double *carried;    /* [mode] */
    double *fixed_V;    /* [line][cell] */
    double *ramp_share; /* [line][cell] */
};

double field_radius_squared_m2(const struct field *field, int line)
{
    return (line * (line + 1) + 0.5) * field->line_width_m * field->line_width_m;
}

double field_area_m2(const struct field *field, int line)
{
    return M_PI * (2 * line + 1) * field->line_width_m * field->line_width_m;
}

static int count_annuli(const struct field *field)
{
    const double gap = WALL_RADIUS_M / field->line_width_m - field->lines;
    return field->lines + (int)ceil(log1p(gap * (WIDTH_GROWTH - 1)) / log(WIDTH_GROWTH));
}

static double inner_edge_m(const struct field *field, int annulus)
{
    if (annulus <= field->lines)
        return annulus * field->line_width_m;
    const double plasma_m = field->lines * field->line_width_m;
    return plasma_m + (WALL_RADIUS_M - plasma_m) * (pow(WIDTH_GROWTH, annulus - field->lines) - 1) /
                          (pow(WIDTH_GROWTH, count_annuli(field) - field->lines) - 1);
}

static double annulus_area_m2(const struct field *field, int annulus)
{
    return M_PI * (pow(inner_edge_m(field, annulus + 1), 2) - pow(inner_edge_m(field, annulus), 2));
}

static double annulus_radius_m(const struct field *field, int annulus)
{
    return hypot(inner_edge_m(field, annulus), inner_edge_m(field, annulus + 1)) / M_SQRT2;
}

/* The flux through an annulus's outer face for each volt across it. It is exact for a uniform
 * charge among the lines, and for none outside them. */
static double outer_conductance(const struct field *field, int annulus)
{
    const double inside_m = annulus_radius_m(field, annulus);
    const double outside_m =
        annulus + 1 < count_annuli(field) ? annulus_radius_m(field, annulus + 1) : WALL_RADIUS_M;
    if (annulus + 1 >= field->lines)
        return 2 * M_PI / log(outside_m / inside_m);
    const double face_m = inner_edge_m(field, annulus + 1);
    return 4 * M_PI * face_m * face_m / (outside_m * outside_m - inside_m * inside_m);
}

/* Minus the radial Laplacian, made symmetric by the roots of the areas. */
static gsl_matrix *radial_operator(const struct field *field, int annuli)
{
    gsl_matrix *matrix = gsl_matrix_calloc(annuli, annuli);
    for (int i = 0; i < annuli; i++) {
        const double area_m2 = annulus_area_m2(field, i);
        const double outer = outer_conductance(field, i);
        const double inner = i > 0 ? outer_conductance(field, i - 1) : 0;
        gsl_matrix_set(matrix, i, i, (inner + outer) / area_m2);
        if (i + 1 < annuli) {
            const double coupling = -outer / sqrt(area_m2 * annulus_area_m2(field, i + 1));
            gsl_matrix_set(matrix, i, i + 1, coupling);
            gsl_matrix_set(matrix, i + 1, i, coupling);
        }
    }
    return matrix;
}

static void find_modes(const struct field *field, struct field_solver *solver)
{
    const int modes = solver->modes;
    gsl_matrix *matrix = radial_operator(field, modes);
    gsl_matrix *vectors = gsl_matrix_alloc(modes, modes);
    gsl_vector *values_per_m2 = gsl_vector_alloc(modes);
    gsl_eigen_symmv_workspace *workspace = gsl_eigen_symmv_alloc(modes);
    gsl_eigen_symmv(matrix, values_per_m2, vectors, workspace);

    for (int mode = 0; mode < modes; mode++) {
        const double root = sqrt(gsl_vector_get(values_per_m2, mode)) * field->cell_m;
        const double rate = 2 * asinh(root / 2);
        solver->decay[mode] = exp(-rate);
        solver->gain[mode] = CHARGE_C / PERMITTIVITY_F_PER_M * field->cell_m / (2 * sinh(rate));
        for (int line = 0; line < field->lines; line++)
            solver->shapes[line * modes + mode] =
                gsl_matrix_get(vectors, line, mode) / sqrt(field_area_m2(field, line));
    }
    gsl_eigen_symmv_free(workspace);
    gsl_vector_free(values_per_m2);
    gsl_matrix_free(vectors);
    gsl_matrix_free(matrix);
}

struct field field_new(double radius_m, double line_width_m, double cell_m)
{
    struct field field = {.lines = (int)ceil(radius_m / line_width_m),
                          .cells = (int)ceil((REGION_TO_M - REGION_FROM_M) / cell_m),
                          .line_width_m = line_width_m,
                          .cell_m = cell_m};
    const int points = field.lines * field.cells, modes = count_annuli(&field);
    field.particles = allocate(points, sizeof(double));
    field.potential_V = allocate(points, sizeof(double));
    field.solver = allocate(1, sizeof *field.solver);
    *field.solver = (struct field_solver){
        .modes = modes,
        .smoother = smoother_new(field.cells, 0, field.cells, 0),
        .shapes = allocate(field.lines * modes, sizeof(double)),
        .decay = allocate(modes, sizeof(double)),
        .gain = allocate(modes, sizeof(double)),
        .source = allocate(field.cells * modes, sizeof(double)),
        .amplitudes = allocate(field.cells * modes, sizeof(double)),
        .carried = allocate(modes, sizeof(double)),
        .fixed_V = allocate(points, sizeof(double)),
        .ramp_share = allocate(points, sizeof(double)),
    };
    find_modes(&field, field.solver);

    const double spline_variance_m2 = cell_m * cell_m / 4;
    for (int line = 0; line < field.lines; line++) {
        for (int cell = 0; cell < field.cells; cell++) {
            const struct vacuum_potential vacuum =
                vacuum_potential(sqrt(field_radius_squared_m2(&field, line)),
                                 REGION_FROM_M + (cell + 0.5) * cell_m, spline_variance_m2);
            field.solver->fixed_V[line * field.cells + cell] = vacuum.fixed_V;
            field.solver->ramp_share[line * field.cells + cell] = vacuum.ramp_share;
        }
    }
    return field;
}

void field_free(struct field *field)
{
    smoother_free(field->solver->smoother);
    free(field->solver->shapes);
    free(field->solver->decay);
    free(field->solver->gain);
    free(field->solver->source);
    free(field->solver->amplitudes);
    free(field->solver->carried);
    free(field->solver->fixed_V);
    free(field->solver->ramp_share);
    free(field->solver);
    free(field->particles);
    free(field->potential_V);
}

VECTORISED static void project_on_modes(const struct field *field)
{
    const struct field_solver *solver = field->solver;
    const int modes = solver->modes;
    memset(solver->source, 0, field->cells * modes * sizeof(double));
    for (int cell = 0; cell < field->cells; cell++) {
        double *source = &solver->source[cell * modes];
        for (int line = 0; line < field->lines; line++) {
            const double *shape = &solver->shapes[line * modes];
            const double *here = &field->particles[line * field->cells + cell];
            const double beside =
                (cell > 0 ? here[-1] : 0) + (cell + 1 < field->cells ? here[1] : 0);
            /* The splines blur a charge once as it is laid down and once as it is felt. This
             * undoes both to second order. */
            const double sharpened = 1.5 * here[0] - 0.25 * beside;
            if (sharpened == 0)
                continue;
#pragma omp simd
            for (int mode = 0; mode < modes; mode++)
                source[mode] += sharpened * shape[mode];
        }
    }
}

VECTORISED static void spread_along_z(const struct field *field)
{
    const struct field_solver *solver = field->solver;
    const int modes = solver->modes;
    double *carried = solver->carried;

    memset(carried, 0, modes * sizeof(double));
    for (int cell = 0; cell < field->cells; cell++) {
#pragma omp simd
        for (int mode = 0; mode < modes; mode++) {
            const int at = cell * modes + mode;
            carried[mode] = solver->decay[mode] * carried[mode] + solver->source[at];
            solver->amplitudes[at] = carried[mode];
        }
    }
    memset(carried, 0, modes * sizeof(double));
    for (int cell = field->cells - 1; cell >= 0; cell--) {
#pragma omp simd
        for (int mode = 0; mode < modes; mode++) {
            const int at = cell * modes + mode;
            solver->amplitudes[at] = solver->gain[mode] * (solver->amplitudes[at] + carried[mode]);
            carried[mode] = solver->decay[mode] * (carried[mode] + solver->source[at]);
        }
    }
}

VECTORISED static void sum_potential(const struct field *field, double ramp_V)
{
    const struct field_solver *solver = field->solver;
    const int modes = solver->modes;
    for (int cell = 0; cell < field->cells; cell++) {
        const double *amplitudes = &solver->amplitudes[cell * modes];
        for (int line = 0; line < field->lines; line++) {
            const double *shape = &solver->shapes[line * modes];
            double own_V = 0;
#pragma omp simd reduction(+ : own_V)
            for (int mode = 0; mode < modes; mode++)
                own_V += shape[mode] * amplitudes[mode];
            const int at = line * field->cells + cell;
            field->potential_V[at] = own_V + solver->fixed_V[at] + solver->ramp_share[at] * ramp_V;
        }
    }
}

void field_solve(struct field *field, double ramp_V)
{
    const struct field_solver *solver = field->solver;
    project_on_modes(field);
    smoother_apply(solver->smoother, solver->source, solver->modes);
    spread_along_z(field);
    smoother_apply(solver->smoother, solver->amplitudes, solver->modes);
    sum_potential(field, ramp_V);
}

void field_smooth_changes(struct field *field, double ramp_V, double back_z, double front_z,
                          double reach_m)
{
    struct field_solver *solver = field->solver;
    smoother_free(solver->smoother);
    solver->smoother = smoother_new(field->cells, back_z, front_z, reach_m / field->cell_m);
    /* The plasma cancels the ramp's field inside itself, so the two must be smoothed alike. */
    for (int line = 0; line < field->lines; line++)
        smoother_apply(solver->smoother, &solver->ramp_share[line * field->cells], 1);

    const int points = field->lines * field->cells;
    double *present_V = allocate(points, sizeof *present_V);
    memcpy(present_V, field->potential_V, points * sizeof *present_V);
    field_solve(field, ramp_V);
    for (int at = 0; at < points; at++)
        solver->fixed_V[at] += present_V[at] - field->potential_V[at];
    free(present_V);
    field_solve(field, ramp_V);
}

double spline_value(const double *coefficients, double z)
{
    const int cell = (int)z;
    const double x = z - cell;
    const double *c = &coefficients[cell];
    return c[0] + (1 - x) * (1 - x) / 2 * (c[-1] - c[0]) + x * x / 2 * (c[1] - c[0]);
}

void spline_add(double *coefficients, double z, double amount)
{
    const int cell = (int)z;
    const double x = z - cell;
    coefficients[cell - 1] += amount * (1 - x) * (1 - x) / 2;
    coefficients[cell] += amount * (0.5 + x * (1 - x));
    coefficients[cell + 1] += amount * x * x / 2;
}
