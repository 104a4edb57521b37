/* A user's program: it fits a list of escapes through tpar.h alone, and prints every name and
 * number of the first release. It is built against that header and today's, for test_released.py.
 */
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <tpar.h>

#define SHOW(expression) printf("%s = %.17g\n", #expression, (double)(expression))
#define SHOW_OPTION(name) SHOW(offsetof(struct tpar_options, name))
#define SHOW_RESULT(name) SHOW(offsetof(struct tpar_result, name))

enum {
    MOST_ESCAPES = 10000
};

static void show_layout(void)
{
    SHOW(sizeof(struct tpar_options));
    SHOW(sizeof(struct tpar_result));
    SHOW(sizeof(struct tpar_curve));
    SHOW_OPTION(model), SHOW_OPTION(method), SHOW_OPTION(background_mode);
    SHOW_OPTION(free_amplitude), SHOW_OPTION(four_parameter), SHOW_OPTION(length_m);
    SHOW_OPTION(wall_radius_m), SHOW_OPTION(plasma_radius_m), SHOW_OPTION(density_per_m3);
    SHOW_OPTION(particles), SHOW_OPTION(efficiency), SHOW_OPTION(dead_time_s);
    SHOW_OPTION(background), SHOW_OPTION(ramp_speed_V_per_s), SHOW_OPTION(window_share);
    SHOW_OPTION(window_counts), SHOW_OPTION(line_factor), SHOW_OPTION(mass_kg);
    SHOW_OPTION(collision_rate_per_s), SHOW_OPTION(length_uncertainty);
    SHOW_OPTION(efficiency_uncertainty), SHOW_OPTION(particles_uncertainty);
    SHOW_RESULT(status), SHOW_RESULT(warnings), SHOW_RESULT(temperature), SHOW_RESULT(counts_used);
    SHOW_RESULT(p_value), SHOW_RESULT(shot_noise_floor), SHOW_RESULT(centre_V);
    SHOW_RESULT(window_high_V), SHOW_RESULT(window_low_V), SHOW_RESULT(cylinder_counts);
    SHOW_RESULT(background_per_V), SHOW_RESULT(density_per_m3), SHOW_RESULT(plasma_radius_m);
    SHOW_RESULT(length_m), SHOW_RESULT(beck), SHOW_RESULT(line), SHOW_RESULT(free_amplitude);
    SHOW_RESULT(density_low_per_m3), SHOW_RESULT(density_high_per_m3);
}

/* A value put in before the last of an enum would move that one. */
static void show_names(void)
{
    SHOW(TPAR_METHOD_REFERENCE), SHOW(TPAR_BACKGROUND_PER_SECOND), SHOW(TPAR_POLARITY_NEGATIVE);
    for (enum tpar_model model = 0; model <= TPAR_MODEL_FEEDBACK; model++)
        printf("model %d = %s\n", (int)model, tpar_model_name(model));
    for (enum tpar_status status = 0; status <= TPAR_OUT_OF_MEMORY; status++)
        printf("%s = %s\n", tpar_status_name(status), tpar_status_advice(status));
    for (enum tpar_warning warning = 0; warning <= TPAR_LINE_PAST_BEND; warning++)
        printf("%s = %s\n", tpar_warning_name(warning), tpar_warning_advice(warning));
    printf("version = %s\n", tpar_version());
}

static void show_fits(const struct tpar_record *record)
{
    struct tpar_options options;
    tpar_options_init(&options);
    options.length_m = 0.01;
    options.density_per_m3 = 1e14;
    SHOW(tpar_options_check(&options) == NULL);

    struct tpar_result result, joint;
    struct tpar_curve curve;
    tpar_measure(record, &options, &result, &curve);
    tpar_measure_jointly((const struct tpar_record *const[]){record, record}, 2, &options, &joint);
    SHOW(result.temperature.value_K), SHOW(result.temperature.low_K);
    SHOW(result.temperature.high_K), SHOW(joint.temperature.value_K);
    SHOW(curve.bin_count), SHOW(curve.edges_V[0]), SHOW(curve.counts[0]), SHOW(curve.fitted[0]);
    fputs("warnings =", stdout);
    for (enum tpar_warning warning = 0; tpar_warning_name(warning); warning++)
        if (result.warnings >> warning & 1)
            printf(" %s", tpar_warning_name(warning));
    putchar('\n');
}

int main(void)
{
    static double escape_V[MOST_ESCAPES];
    size_t count = 0;
    for (char line[64]; count < MOST_ESCAPES && fgets(line, sizeof line, stdin);)
        escape_V[count++] = strtod(line, NULL);
    const char *why;
    struct tpar_record *record =
        tpar_record_from_voltages(escape_V, count, TPAR_POLARITY_AUTO, &why);
    if (!record)
        return EXIT_FAILURE;
    show_layout();
    show_names();
    show_fits(record);
    tpar_record_free(record);
    SHOW(tpar_record_from_bins(NULL, NULL, 0, TPAR_POLARITY_AUTO, &why) == NULL);
    SHOW(tpar_debye_cylinder_count(1, 0.01));
    return EXIT_SUCCESS;
}
