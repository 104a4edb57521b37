#include "daemon/fit/setup.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define LARGEST 1e30
#define UNKNOWN_KEY "there is no such key, or it takes another kind of value"

struct number_key {
    const char *key;
    size_t offset;
    double least, most;
    const char *refusal;
};

#define NUMBER(key, field, least, most, range)                                                     \
    {                                                                                              \
        key, offsetof(struct tpar_setup, field), least, most, key " must be " range                \
    }
#define AMOUNT(field) NUMBER(#field, field, 0, LARGEST, "a number, and not negative or too large")
#define POSITIVE(field) NUMBER(#field, field, DBL_MIN, LARGEST, "a positive number")

static const struct number_key numbers[] = {
    AMOUNT(length_m),
    POSITIVE(wall_radius_m),
    AMOUNT(plasma_radius_m),
    AMOUNT(rms_radius_m),
    AMOUNT(density_per_m3),
    AMOUNT(particles),
    NUMBER("efficiency", efficiency, DBL_MIN, 1, "above 0 and at most 1"),
    AMOUNT(dead_time_s),
    AMOUNT(counts_per_particle),
    AMOUNT(fano_factor),
    AMOUNT(response_time_s),
    AMOUNT(bounce_time_s),
    AMOUNT(halving_particles),
    NUMBER("background_per_V", background, 0, LARGEST, "a number, and not negative or too large"),
    NUMBER("dark_rate_per_s", background, 0, LARGEST, "a number, and not negative or too large"),
    AMOUNT(ramp_speed_V_per_s),
    NUMBER("window_share", window_share, 0, WIDEST_WINDOW_SHARE, "from 0 to 3 Debye cylinders"),
    AMOUNT(window_counts),
    NUMBER("window_width_V", window.width_V, 0, LARGEST, "a number, and not negative or too large"),
    NUMBER("window_from_V", window.from_V, -LARGEST, LARGEST, "a number"),
    NUMBER("window_to_V", window.to_V, -LARGEST, LARGEST, "a number"),
    POSITIVE(line_factor),
    AMOUNT(mass_kg),
    AMOUNT(collision_rate_per_s),
    AMOUNT(length_uncertainty),
    AMOUNT(efficiency_uncertainty),
    AMOUNT(particles_uncertainty),
    AMOUNT(radius_uncertainty),
    AMOUNT(gain_uncertainty),
    AMOUNT(response_time_uncertainty),
    NUMBER("charge_sign", charge_sign, -1, 1, "1, -1 or 0"),
    NUMBER("initial_voltage_V", initial_voltage_V, -LARGEST, LARGEST, "a number"),
    {NULL},
};

struct tpar_setup setup_defaults(void)
{
    return (struct tpar_setup){.wall_radius_m = 0.02,
                               .efficiency = 1,
                               .line_factor = 1,
                               .assumes_wall = true,
                               .assumes_efficiency = true};
}

struct tpar_setup *tpar_setup_new(void)
{
    struct tpar_setup *setup = malloc(sizeof *setup);
    if (setup)
        *setup = setup_defaults();
    return setup;
}

void tpar_setup_free(struct tpar_setup *setup)
{
    free(setup);
}

static const char *refusal(const struct number_key *number, double value)
{
    return value >= number->least && value <= number->most ? NULL : number->refusal;
}

const char *tpar_setup_set_number(struct tpar_setup *setup, const char *key, double value)
{
    const struct number_key *number = numbers;
    while (number->key && strcmp(number->key, key) != 0)
        number++;
    const char *why = number->key ? refusal(number, value) : UNKNOWN_KEY;
    if (why)
        return why;
    *(double *)((char *)setup + number->offset) = value;
    if (number->offset == offsetof(struct tpar_setup, background))
        setup->background_mode = strcmp(key, "background_per_V") == 0 ? TPAR_BACKGROUND_PER_VOLT
                                                                      : TPAR_BACKGROUND_PER_SECOND;
    setup->assumes_wall &= number->offset != offsetof(struct tpar_setup, wall_radius_m);
    setup->assumes_efficiency &= number->offset != offsetof(struct tpar_setup, efficiency);
    setup->has_bounce_time |= number->offset == offsetof(struct tpar_setup, bounce_time_s);
    setup->has_initial_voltage |= number->offset == offsetof(struct tpar_setup, initial_voltage_V);
    setup->window.has_from |= number->offset == offsetof(struct tpar_setup, window.from_V);
    setup->window.has_to |= number->offset == offsetof(struct tpar_setup, window.to_V);
    return NULL;
}

/* The place of a word in a list that ends with NULL, or -1. */
static int find_word(const char *word, const char *const *words)
{
    for (int i = 0; words[i]; i++)
        if (strcmp(word, words[i]) == 0)
            return i;
    return -1;
}

#define CHOOSE(name, field, list, ...)                                                             \
    if (strcmp(key, name) == 0) {                                                                  \
        const int place = find_word(word, (const char *const[]){__VA_ARGS__, NULL});               \
        if (place < 0)                                                                             \
            return name " must be " list;                                                          \
        setup->field = place;                                                                      \
        return NULL;                                                                               \
    }

const char *tpar_setup_set_word(struct tpar_setup *setup, const char *key, const char *word)
{
    CHOOSE("model", model, "beck, line, feedback or trap", "beck", "line", "feedback", "trap")
    CHOOSE("method", method, "fast or reference", "fast", "reference")
    CHOOSE("background", background_mode, "auto, fit or before", "auto", "fit", "before")
    CHOOSE("free_amplitude", free_amplitude, "yes or no", "no", "yes")
    CHOOSE("four_parameter", four_parameter, "yes or no", "no", "yes")
    CHOOSE("ideal", ideal, "yes or no", "no", "yes")
    CHOOSE("paralysable", is_paralysable, "yes or no", "no", "yes")
    return UNKNOWN_KEY;
}

bool setup_takes_response(const struct tpar_setup *setup)
{
    return setup->model != TPAR_MODEL_FEEDBACK && setup->method == TPAR_METHOD_FAST;
}

bool setup_has_delay(const struct tpar_setup *setup)
{
    return setup->response_time_s > 0 || setup->bounce_time_s > 0;
}

bool setup_states_clusters(const struct tpar_setup *setup)
{
    return setup->counts_per_particle > 0 || setup->fano_factor > 0;
}

const char *setup_check_detector(const struct tpar_setup *setup)
{
    const bool has_late_counts =
        setup->bounce_time_s > 0 || (setup->response_time_s > 0 && !setup->expects_charge_flow);
    if (!setup_takes_response(setup) && (has_late_counts || setup->halving_particles > 0))
        return "the feedback model and the reference method cannot allow for a response time, a "
               "bounce time or saturation";
    if (setup->halving_particles > 0 && setup->length_m == 0 && setup->model != TPAR_MODEL_TRAP)
        return "saturation needs the plasma's length, to tell how many particles have left";
    if (setup->counts_per_particle > 0 && setup->counts_per_particle < 1)
        return "counts_per_particle is of the particles that give any, and so at least 1";
    if (setup->fano_factor > 0 && setup->fano_factor < fmax(setup->counts_per_particle, 1))
        return "the Fano factor must be at least 1, and at least the counts per particle";
    return NULL;
}

static const char *check_trap(const struct tpar_setup *setup)
{
    if (setup->electrode_count == 0)
        return "the trap model needs the electrodes";
    if (setup->particles == 0)
        return "the trap model needs the number of particles";
    if (!setup_describes_trap(setup))
        return "the trap model needs the plasma's rms radius, radial profile, radius or density";
    if (setup->profile.count > 0 &&
        setup->profile.radius_m[setup->profile.count - 1] > setup->wall_radius_m)
        return "the radial profile reaches beyond the wall; check its unit and magnification";
    if (setup->four_parameter)
        return "the four-parameter fit is of Beck's model only";
    if (setup->method != TPAR_METHOD_FAST)
        return "the reference method is the paper's, and has no trap model";
    return NULL;
}

const char *tpar_setup_check(const struct tpar_setup *setup)
{
    for (const struct number_key *number = numbers; number->key; number++)
        if (refusal(number, *(const double *)((const char *)setup + number->offset)))
            return number->refusal;
    if (fmax(setup->plasma_radius_m, M_SQRT2 * setup->rms_radius_m) >= setup->wall_radius_m)
        return "the plasma radius must be smaller than the wall radius";
    const bool has_other_end = setup->window_share > 0 || setup->window_counts > 0;
    if (setup->window.has_to + (setup->window.width_V > 0) + has_other_end > 1)
        return "the window's end is given twice; keep one of share or counts, width and end";
    const char *why = setup_check_detector(setup);
    if (why)
        return why;
    if (setup->model == TPAR_MODEL_TRAP)
        return check_trap(setup);

    const double per_area = setup->density_per_m3 * M_PI * setup->length_m;
    if (per_area > 0 && setup->particles >= per_area * setup->wall_radius_m * setup->wall_radius_m)
        return "so many particles at this density and length would not fit inside the wall";
    const double implied = per_area * setup->plasma_radius_m * setup->plasma_radius_m;
    if (implied > 0 && setup->particles > 0 && fabs(log(implied / setup->particles)) > log(1.5))
        return "particle number, density, radius and length contradict one another; leave one out";

    if (setup->model == TPAR_MODEL_FEEDBACK && (setup->length_m == 0 || setup->free_amplitude))
        return "the feedback model needs the plasma's length and a known amplitude";
    if (setup->four_parameter && setup->model != TPAR_MODEL_BECK)
        return "the four-parameter fit is of Beck's model only";
    return NULL;
}
