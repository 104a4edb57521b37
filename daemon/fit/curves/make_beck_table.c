/* Build-time program: integrates Beck's equation and prints the table of beck_table.h as C. */
#include <gsl/gsl_errno.h>
#include <gsl/gsl_odeiv2.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "daemon/fit/curves/beck_table.h"

#define HIGHEST_PSI0 36.0
#define LOWEST_PSI0 1e-4

/* Each quantity, then its derivative with respect to psi0. */
enum {
    PSI,
    G,
    H,
    PSI_SLOPE,
    G_SLOPE,
    H_SLOPE,
    UNKNOWNS
};

/* x psi' = x^2 / 2 - G. Carrying G, the escaped charge, keeps its digits far out in the tail. */
static int derivatives(double x, const double y[], double dydx[], void *unused)
{
    (void)unused;
    const double root = sqrt(y[PSI]);
    dydx[PSI] = x / 2 - y[G] / x;
    dydx[G] = erfc(root) * x;
    dydx[H] = dydx[G] * log(x);
    dydx[PSI_SLOPE] = -y[G_SLOPE] / x;
    dydx[G_SLOPE] = -exp(-y[PSI]) / (sqrt(M_PI) * root) * y[PSI_SLOPE] * x;
    dydx[H_SLOPE] = dydx[G_SLOPE] * log(x);
    return GSL_SUCCESS;
}

static int solve(double psi0, size_t node, struct beck_row rows[BECK_RADII])
{
    /* The equation is singular on the axis, so start just off it from the leading terms. */
    double x = 1e-7;
    const double g = erfc(sqrt(psi0)) * x * x / 2;
    const double g_slope = -exp(-psi0) / sqrt(M_PI * psi0) * x * x / 2;
    const double mean_log = log(x) - 0.5;
    double y[UNKNOWNS] = {psi0, g, g * mean_log, 1, g_slope, g_slope * mean_log};

    const gsl_odeiv2_system system = {derivatives, NULL, UNKNOWNS, NULL};
    gsl_odeiv2_driver *driver =
        gsl_odeiv2_driver_alloc_standard_new(&system, gsl_odeiv2_step_rk8pd, x, 0, 1e-12, 1, 1);
    int status = GSL_SUCCESS;
    for (size_t i = 0; i < BECK_RADII && status == GSL_SUCCESS; i++) {
        const double radius = exp(BECK_FIRST_LOG_RADIUS + (double)i * BECK_LOG_RADIUS_STEP);
        status = gsl_odeiv2_driver_apply(driver, &x, radius, y);
        rows[i].g[node] = y[G];
        rows[i].log_g[node] = log(y[G]);
        rows[i].g_slope[node] = y[G_SLOPE];
        rows[i].h[node] = y[H];
        rows[i].h_slope[node] = y[H_SLOPE];
    }
    gsl_odeiv2_driver_free(driver);
    return status;
}

static void print_column(const double values[BECK_NODES], const char *after)
{
    putchar('{');
    for (size_t node = 0; node < BECK_NODES; node++)
        printf("%.14g,", values[node]);
    printf("}%s\n", after);
}

int main(void)
{
    static struct beck_row rows[BECK_RADII];
    double psi0[BECK_NODES];
    const double highest = pow(HIGHEST_PSI0, 0.25), lowest = pow(LOWEST_PSI0, 0.25);
    for (size_t node = 0; node < BECK_NODES; node++) {
        psi0[node] = pow(highest + (lowest - highest) * (double)node / (BECK_NODES - 1), 4);
        if (solve(psi0[node], node, rows) != GSL_SUCCESS)
            return EXIT_FAILURE;
    }

    puts("#include \"daemon/fit/curves/beck_table.h\"\nconst double beck_psi0[] =");
    print_column(psi0, ";\nconst struct beck_row beck_rows[] = {");
    for (const struct beck_row *row = rows; row < rows + BECK_RADII; row++) {
        putchar('{');
        print_column(row->g, ",");
        print_column(row->log_g, ",");
        print_column(row->g_slope, ",");
        print_column(row->h, ",");
        print_column(row->h_slope, "},");
    }
    puts("};");
    return EXIT_SUCCESS;
}
