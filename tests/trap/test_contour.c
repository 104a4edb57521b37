/* Contours of densities whose outlines are known. */
#include "tests/check.h"
#include "tools/cli/trap/contour.h"

enum {
    SIDE = 101
};

/* A cone of height 1 and radius 1 mm about (z, r) = (0, centre), on a map that is 4 mm square. */
static struct contour trace_cone(double centre_mm, double level)
{
    static double r_m[SIDE], z_m[SIDE], per_m3[SIDE * SIDE];
    for (int i = 0; i < SIDE; i++) {
        r_m[i] = 4e-3 * pow((double)i / (SIDE - 1), 1.5);
        z_m[i] = 4e-3 * i / (SIDE - 1) - 2e-3;
    }
    for (int i = 0; i < SIDE * SIDE; i++)
        per_m3[i] = fmax(1 - hypot(1e3 * z_m[i / SIDE], 1e3 * r_m[i % SIDE] - centre_mm), 0);
    return contour_trace(&(struct density_map){SIDE, SIDE, r_m, z_m, per_m3}, level);
}

static void check_outlines(struct contour contour, int loop_count, double area_mm2)
{
    double twice_area_mm2 = 0;
    for (size_t i = 0, first = 0; i < contour.count; i++) {
        if (isnan(contour.z_mm[i])) {
            loop_count--;
            first = i + 1;
            continue;
        }
        const size_t next = isnan(contour.z_mm[i + 1]) ? first : i + 1;
        twice_area_mm2 +=
            contour.z_mm[i] * contour.r_mm[next] - contour.z_mm[next] * contour.r_mm[i];
    }
    assert_int_equal(loop_count, 0);
    assert_near(fabs(twice_area_mm2) / 2, area_mm2, 0.01 * area_mm2);
    contour_free(&contour);
}

static void a_plasma_on_the_axis_has_one_outline(void **state)
{
    (void)state;
    check_outlines(trace_cone(0, 0.5), 1, M_PI / 4);
}

static void a_hollow_plasma_has_two(void **state)
{
    (void)state;
    check_outlines(trace_cone(2, 0.5), 2, M_PI / 2);
}

static void the_edge_of_the_map_closes_an_outline(void **state)
{
    (void)state;
    check_outlines(trace_cone(4, 0.5), 2, M_PI / 4);
}

static void a_level_above_the_peak_has_none(void **state)
{
    (void)state;
    check_outlines(trace_cone(0, 2), 0, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_plasma_on_the_axis_has_one_outline),
        cmocka_unit_test(a_hollow_plasma_has_two),
        cmocka_unit_test(the_edge_of_the_map_closes_an_outline),
        cmocka_unit_test(a_level_above_the_peak_has_none),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
