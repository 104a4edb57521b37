#include "drivers/file/timed_roles.h"

#include <math.h>

#include "drivers/file/column_copy.h"
#include "drivers/file/guess.h"
#include "drivers/file/notes.h"

static const double GUESSED_PERIOD_s = 1e-6;

static void infer(struct roles *roles, enum role role, const struct column *column,
                  struct shot *shot)
{
    roles->column[role] = column;
    notes_add(shot->notes, "column %td was taken as the %s; see --%s-column",
              column - roles->table->columns + 1, role_names[role], role_names[role]);
}

/* Without names: a lone column is time. Of two it is the first, unless that numbers channels. */
static void infer_time(struct roles *roles, struct shot *shot)
{
    const struct column *spare[2];
    const size_t count = roles_spare(roles, spare);
    if (count == 0 || count > 2 || *spare[0]->name)
        return;
    const bool is_second = count == 2 &&
                           column_is_whole(roles->table, spare[0], SHOT_MAX_CHANNEL) &&
                           !column_is_whole(roles->table, spare[1], SHOT_MAX_CHANNEL) &&
                           !times_are_mostly_even(spare[0]->values, roles->table->row_count);
    infer(roles, ROLE_TIME, spare[is_second], shot);
}

static bool has_clock(const struct roles *roles, const struct shot_request *request)
{
    return roles->column[ROLE_TIME] || !isnan(request->sample_period_s);
}

static void lack_clock(const struct roles *roles, struct shot_request *request)
{
    const struct column *spare[2];
    const size_t vacancies =
        !roles->column[ROLE_DETECTOR] + (!roles->column[ROLE_RAMP] && !request_has_ramp(request));
    if (roles_damage_of_time(roles))
        roles_lack(roles,
                   "the times cannot be read (%s); mend them, or give a trace's --sample-period",
                   roles_damage_of_time(roles));
    else if (roles_spare(roles, spare) > vacancies)
        roles_lack(roles, "no column is named as time; give --time-column or --sample-period");
    else
        roles_lack(roles, "there is no time column; give the time between rows as --sample-period");
    request->sample_period_s = GUESSED_PERIOD_s;
}

/* A time tagger may give each event's energy, which is no trace. */
static bool is_signal(const struct column *column)
{
    return column_unit_SI(column, DIMENSION_VOLTAGE) > 0 && !column_is_energy(column);
}

static bool is_sampled(const struct roles *roles, const struct shot_request *request,
                       const struct column *first_spare)
{
    const struct column *time = roles->column[ROLE_TIME];
    return !time || !isnan(request->sample_period_s) ||
           (first_spare && (is_signal(first_spare) ||
                            times_are_mostly_even(time->values, roles->table->row_count)));
}

/* With a ramp from outside, a file is a trace if it has a detector column, or else photon times. */
static bool infer_beside_ramp(struct roles *roles, struct shot_request *request, struct shot *shot,
                              struct error *error)
{
    if (!has_clock(roles, request))
        infer_time(roles, shot);
    if (!has_clock(roles, request) && !guess_time(roles, 0))
        lack_clock(roles, request);
    const struct column *time = roles->column[ROLE_TIME], *spare[2] = {NULL};
    if (time && !time->values)
        return column_values(time, error);
    if (roles->column[ROLE_DETECTOR] || roles->column[ROLE_CHANNEL])
        return true;

    const size_t count = roles_spare(roles, spare);
    if (is_sampled(roles, request, spare[0])) {
        if (count == 0)
            return roles_fail(roles, "there is no column for the detector", error);
        if (count == 1)
            infer(roles, ROLE_DETECTOR, spare[0], shot);
        else
            guess_detector(roles);
    } else if (count == 1 && column_is_whole(roles->table, spare[0], SHOT_MAX_CHANNEL) &&
               (!*spare[0]->name || !isnan(request->channel))) {
        infer(roles, ROLE_CHANNEL, spare[0], shot);
    } else if (count > 0 && !*spare[0]->name) {
        roles_lack(roles, "give --detector-column for a trace, or --channel-column for tags");
    } else if (count > 0) {
        notes_add(shot->notes,
                  "every row was taken as one photon, whatever \"%s\" holds; see "
                  "--channel-column and --detector-column",
                  spare[0]->name);
    }
    return true;
}

static bool lack_ramp(struct roles *roles, struct shot_request *request, struct shot *shot,
                      struct error *error)
{
    roles_lack(roles,
               "there is no ramp; give --ramp FILE, or --ramp-from, --ramp-to and --ramp-duration");
    request->ramp_from_V = 1;
    request->ramp_to_V = 0;
    request->ramp_is_guessed = true;
    return infer_beside_ramp(roles, request, shot, error);
}

/* A file on its own must have both ramp and detector. One name is enough to tell two columns. */
static bool infer_alone(struct roles *roles, struct shot_request *request, struct shot *shot,
                        struct error *error)
{
    const struct column *spare[2];
    const size_t count = roles_spare(roles, spare);
    const bool has_ramp = roles->column[ROLE_RAMP], has_detector = roles->column[ROLE_DETECTOR];
    const bool holds_tags = roles->column[ROLE_CHANNEL] && !has_ramp && !has_detector;
    if (has_ramp && !has_detector && count == 0)
        return roles_fail(
            roles, "there is a ramp but no detector; a ramp on its own goes with --ramp", error);
    if (holds_tags || count + has_ramp + has_detector < 2)
        return lack_ramp(roles, request, shot, error);

    if (count == 1 && has_ramp != has_detector)
        infer(roles, has_ramp ? ROLE_DETECTOR : ROLE_RAMP, spare[0], shot);
    else if (!has_ramp || !has_detector)
        guess_ramp_and_detector(roles);
    if (!has_clock(roles, request) && !guess_time(roles, 0))
        lack_clock(roles, request);
    return true;
}

bool timed_roles_complete(struct roles *roles, struct shot_request *request, struct shot *shot,
                          struct error *error)
{
    return (request_has_ramp(request) || shot->is_programmed ? infer_beside_ramp : infer_alone)(
        roles, request, shot, error);
}
