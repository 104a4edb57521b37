#include "daemon/fit/detector/survey.h"

#include <math.h>

#include "daemon/fit/constants.h"
#include "daemon/fit/detector/detected.h"
#include "daemon/fit/onset.h"

#define LARGER_SIGMAS 2.0
#define HIDDEN_SHARE 0.02 /* Of a tail. */

enum {
    SPEED_MARKS = 256, /* Enough to see through a ramp's steps, and too few to see its curve. */
    FEWEST_DARK_MARKS = 64,
    MOST_DARK_MARKS = 2048,
};

static double speed_after_V_per_s(const struct tpar_record *record, struct cut from)
{
    const struct cut to = from.mark + SPEED_MARKS < record->mark_count
                              ? record_cut_at_mark(record, from.mark + SPEED_MARKS)
                              : record_end(record);
    return to.time_s > from.time_s ? (from.barrier_V - to.barrier_V) / (to.time_s - from.time_s)
                                   : 0;
}

/* Where only one of the two is stated, the other is the usual one. */
static struct clusters stated_clusters(const struct tpar_setup *options)
{
    const double fano = options->fano_factor;
    const double size = options->counts_per_particle > 0 ? options->counts_per_particle
                                                         : (fano - 1 + hypot(fano - 1, 2)) / 2;
    return (struct clusters){size, 0, fano > 0 ? fano : clusters_usual_variance(size)};
}

/* Dark counts show afterpulses and crosstalk best, being sparse, but not a phosphor's photons. */
static struct clusters measured_clusters(const struct tpar_record *record, size_t onset)
{
    const struct clusters own =
        clusters_measure(record, onset, record->mark_count - 1, ARRIVALS_ESCAPES);
    if (onset < FEWEST_DARK_MARKS)
        return own;
    const struct clusters dark = clusters_measure(
        record, onset > MOST_DARK_MARKS ? onset - MOST_DARK_MARKS : 0, onset, ARRIVALS_RANDOM);
    const bool are_larger =
        log(own.size / dark.size) > LARGER_SIGMAS * hypot(own.size_error, dark.size_error);
    return dark.size == 1 || are_larger ? own : dark;
}

struct survey survey_record(const struct tpar_record *record, const struct tpar_setup *options)
{
    struct survey survey = {NO_CLUSTERS, options->ramp_speed_V_per_s};
    if (record->mark_count < 2)
        return survey;
    struct onset onset = {record_cut_at_mark(record, 0)};
    const bool may_have_plasma =
        onset_find(&(struct counting){record, record->has_times}, record->mark_count - 1, &onset) ||
        record->is_list;
    if (record->has_times)
        survey.speed_V_per_s = speed_after_V_per_s(record, onset.cut);
    if (record->is_charge)
        return survey;
    if (setup_states_clusters(options))
        survey.clusters = stated_clusters(options);
    else if (may_have_plasma)
        survey.clusters = measured_clusters(record, onset.cut.mark);
    return survey;
}

struct response survey_response(const struct survey *survey, const struct tpar_setup *options)
{
    const double speed = survey->speed_V_per_s;
    struct response response = {
        .bounce_V = speed * options->bounce_time_s,
        .halving_particles = options->halving_particles,
        .decay_V = speed * options->response_time_s,
        .hidden_V = HIDDEN_SHARE * speed * options->response_time_s,
        .length_m = options->table ? 1 : options->length_m,
    };
    /* There and back at the most probable speed. */
    if (!options->has_bounce_time && setup_takes_response(options))
        response.unit_bounce_V = speed * sqrt(2 * options->mass_kg / BOLTZMANN_J_PER_K);
    const double bounce_V = response.bounce_V + response.unit_bounce_V * response.length_m;
    if (bounce_V > 0 || response.halving_particles > 0 || response.decay_V > 0)
        response.apply = detected_curve;
    return response;
}
