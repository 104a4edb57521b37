#include "tests/fit/traps.h"

#include <gsl/gsl_interp.h>
#include <stdio.h>
#include <stdlib.h>

#include "daemon/fit/trap/solver.h"
#include "tests/check.h"

enum {
    MOST_ROWS = 128,
    BINS = 1500
};

static FILE *open_table(const char *name)
{
    char line[512];
    snprintf(line, sizeof line, REFERENCE_FOLDER "/traps/%s", name);
    FILE *file = fopen(line, "r");
    assert_true(file && fgets(line, sizeof line, file));
    return file;
}

/* Three of them, as in "0mm 20mm 40V, 20mm 40mm 0V, 40mm 60mm ramp". */
static void read_electrodes(char *text, struct tpar_setup *setup)
{
    double rows[3][4] = {[2][3] = 1};
    for (size_t k = 0; k < 3; k++) {
        rows[k][0] = 1e-3 * strtod(text, &text);
        rows[k][1] = 1e-3 * strtod(text + 2, &text);
        rows[k][2] = strtod(text + 2, &text);
        text += 2;
    }
    assert_null(tpar_setup_set_table(setup, "electrodes", rows[0], 12));
}

bool reference_case_at(size_t index, struct reference_case *found)
{
    FILE *file = open_table("cases.csv");
    char line[512];
    bool exists = true;
    for (size_t i = 0; i <= index; i++)
        exists &= fgets(line, sizeof line, file) != NULL;
    fclose(file);
    if (!exists)
        return false;
    double cells[8];
    char *rest = strrchr(line, '"') + 1;
    for (size_t i = 0; i < 8; i++)
        cells[i] = strtod(rest + 1, &rest);
    *found = (struct reference_case){"", setup_defaults(), cells[3], cells[4], cells[5], cells[7]};
    snprintf(found->file, sizeof found->file, "%.*s", (int)strcspn(line, ","), line);
    found->setup.model = TPAR_MODEL_TRAP;
    assert_null(tpar_setup_set_number(&found->setup, "wall_radius_m", cells[0]));
    assert_null(tpar_setup_set_number(&found->setup, "efficiency", 1));
    found->setup.particles = cells[1];
    found->setup.rms_radius_m = cells[2];
    read_electrodes(strchr(line, '"') + 1, &found->setup);
    return true;
}

struct reference_case reference_case_named(const char *file)
{
    struct reference_case found = {0};
    for (size_t i = 0; strcmp(found.file, file) != 0; i++)
        assert_true(reference_case_at(i, &found));
    return found;
}

/* `fall_V` rises; the ramp is `sign` times the offset less that. */
static struct tpar_record *binned(const double *fall_V, const double *log_escaped, size_t rows,
                                  double offset_V, double sign)
{
    gsl_interp *curve = gsl_interp_alloc(gsl_interp_cspline, rows);
    gsl_interp_init(curve, fall_V, log_escaped, rows);
    const double width_V = (fall_V[rows - 1] - fall_V[0]) / (BINS + 1);
    double centre_V[BINS], counts[BINS], before = exp(log_escaped[0]);
    for (size_t i = 0; i < BINS; i++) {
        const double end_V = fall_V[0] + (double)(i + 1) * width_V;
        const double escaped = exp(gsl_interp_eval(curve, fall_V, log_escaped, end_V, NULL));
        centre_V[i] = sign * (offset_V - end_V + width_V / 2);
        counts[i] = escaped - before;
        before = escaped;
    }
    gsl_interp_free(curve);
    const char *why;
    struct tpar_record *record = tpar_record_from_bins(
        centre_V, counts, BINS, sign > 0 ? TPAR_POLARITY_POSITIVE : TPAR_POLARITY_NEGATIVE, &why);
    assert_non_null(record);
    return record;
}

struct tpar_record *reference_record(const struct reference_case *from, double offset_V,
                                     double sign)
{
    FILE *file = open_table(from->file);
    double fall_V[MOST_ROWS], log_escaped[MOST_ROWS];
    size_t rows = 0;
    for (char line[256], *rest; rows < MOST_ROWS && fgets(line, sizeof line, file);) {
        fall_V[rows] = -strtod(line, &rest);
        log_escaped[rows] = log(strtod(strchr(rest + 1, ',') + 1, NULL));
        rows += log_escaped[rows] > -15;
    }
    fclose(file);
    return rows > 2 ? binned(fall_V, log_escaped, rows, offset_V, sign) : NULL;
}

struct tpar_record *solution_record(const struct solution *solution)
{
    const double first = log(1e-4), last = log(solution_reach(solution) * 0.8);
    const double sign = solution->points[0].ramp_V > solution->points[1].ramp_V ? 1 : -1;
    double fall_V[MOST_ROWS], log_escaped[MOST_ROWS];
    for (size_t i = 0; i < MOST_ROWS; i++) {
        log_escaped[i] = first + (last - first) * (double)i / (MOST_ROWS - 1);
        fall_V[i] = -sign * solution_point(solution, exp(log_escaped[i])).ramp_V;
    }
    return binned(fall_V, log_escaped, MOST_ROWS, 0, sign);
}

struct solution solve_setup(const struct tpar_setup *setup, double temperature_K, double refinement)
{
    struct trap trap;
    struct solution solution;
    setup_trap(setup, &trap);
    trap_solve(&trap, temperature_K, refinement, &solution, NULL);
    return solution;
}

struct fit_result fit_and_free(struct tpar_record *record, const struct tpar_setup *setup)
{
    struct fit_result result;
    measure_once(record, setup, &result, NULL);
    tpar_record_free(record);
    return result;
}
