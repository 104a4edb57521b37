#include "daemon/sequencer/bookings.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/sequencer/next_run.h"
#include "proto/memory.h"
#include "proto/parameters.h"

static bool has_id(const struct booking *booking, const char *shot_id)
{
    const char *own = next_run_shot_id(booking->said);
    return own && strcmp(own, shot_id) == 0;
}

static json_t *merged_with_nothing(json_t *said)
{
    json_auto_t *nothing = next_run_new();
    return next_run_merge(nothing, said);
}

void bookings_add(struct bookings *bookings, struct booking booking)
{
    bookings->each =
        memory_reserve(bookings->each, &bookings->capacity, bookings->count + 1, sizeof booking);
    bookings->each[bookings->count++] = booking;
}

static void drop(struct bookings *bookings, size_t index)
{
    struct booking *booking = &bookings->each[index];
    json_decref(booking->said);
    json_decref(booking->empty_runs);
    memmove(booking, booking + 1, (--bookings->count - index) * sizeof *booking);
}

void bookings_drop_first(struct bookings *bookings)
{
    drop(bookings, 0);
}

void bookings_free(struct bookings *bookings)
{
    while (bookings->count > 0)
        drop(bookings, bookings->count - 1);
    free(bookings->each);
}

static void end(struct bookings *bookings, size_t index, enum booking_end how)
{
    bookings->ended(bookings->context, &bookings->each[index], how);
    drop(bookings, index);
}

/* The second takes over what it does not revoke of the first. */
static void merge_first_two(struct bookings *bookings)
{
    struct booking *first = &bookings->each[0], *second = first + 1;
    json_auto_t *earlier = merged_with_nothing(first->said);
    json_auto_t *said = second->said;
    second->said = next_run_merge(earlier, said);

    const char *earlier_id = next_run_shot_id(earlier);
    if (earlier_id && !has_id(second, earlier_id)) {
        end(bookings, 0, next_run_shot_id(second->said) ? BOOKING_REPLACED : BOOKING_CANCELLED);
        return;
    }
    /* To name a shot, even a second time, is to announce that it is still to come. */
    if (!next_run_shot_id(said)) {
        second->is_unsure |= first->is_unsure;
        json_array_extend(second->empty_runs, first->empty_runs);
    }
    drop(bookings, 0);
}

bool bookings_settle(struct bookings *bookings, double until_s)
{
    const size_t count_before = bookings->count;
    while (bookings->count > 0 && !bookings->each[0].claimant) {
        const struct booking *first = &bookings->each[0];
        const bool has_successor = bookings->count > 1 && first[1].given_s <= until_s;
        json_auto_t *next = merged_with_nothing(first->said);
        if (next_run_is_blank(next))
            drop(bookings, 0);
        else if (has_successor && first[1].given_s < first->expires_s)
            merge_first_two(bookings);
        else if (first->expires_s <= until_s)
            end(bookings, 0, BOOKING_EXPIRED);
        else
            break;
    }
    return bookings->count != count_before;
}

bool bookings_cancel(struct bookings *bookings, const char *shot_id)
{
    bool has_any = false, is_chosen = !shot_id;
    for (size_t i = 0; i < bookings->count;) {
        struct booking *booking = &bookings->each[i];
        /* One without an id adds to the one before. */
        if (shot_id && next_run_shot_id(booking->said))
            is_chosen = has_id(booking, shot_id);
        has_any |= is_chosen;
        if (is_chosen && booking->claimant)
            booking->expires_s = booking->given_s;
        if (is_chosen && !booking->claimant)
            end(bookings, i, BOOKING_CANCELLED);
        else
            i++;
    }
    return has_any;
}

json_t *bookings_next(const struct bookings *bookings)
{
    json_t *next = next_run_new();
    for (size_t i = 0; i < bookings->count; i++) {
        if (bookings->each[i].claimant)
            continue;
        json_auto_t *before = next;
        next = next_run_merge(before, bookings->each[i].said);
    }
    return next;
}

const struct booking *bookings_find(const struct bookings *bookings, const char *shot_id)
{
    for (size_t i = bookings->count; i-- > 0;)
        if (has_id(&bookings->each[i], shot_id))
            return &bookings->each[i];
    return NULL;
}

int64_t booking_last_empty_run(const struct booking *booking)
{
    const size_t count = json_array_size(booking->empty_runs);
    return count ? json_integer_value(json_array_get(booking->empty_runs, count - 1)) : 0;
}

json_t *bookings_to_json(const struct bookings *bookings, double wall_minus_steady_s)
{
    json_t *json = json_array();
    for (size_t i = 0; i < bookings->count; i++) {
        const struct booking *booking = &bookings->each[i];
        json_array_append_new(json,
                              json_pack("{sO sf sf sI sO sb}", "said", booking->said, "given_s",
                                        booking->given_s + wall_minus_steady_s, "expires_s",
                                        booking->expires_s + wall_minus_steady_s, "first_run",
                                        (json_int_t)booking->first_run, "empty_runs",
                                        booking->empty_runs, "unsure", booking->is_unsure));
    }
    return json;
}

static bool has_only_texts(json_t *settings)
{
    const char *key;
    json_t *value;
    json_object_foreach (settings, key, value)
        if (!json_is_string(value) && !json_is_null(value))
            return false;
    return true;
}

static bool is_well_formed(const json_t *said)
{
    struct error error;
    json_auto_t *parameters = parameters_from_json(next_run_parameters(said), &error);
    return has_only_texts(json_object_get(said, "settings")) &&
           (!next_run_parameters(said) || json_equal(parameters, next_run_parameters(said)));
}

bool bookings_from_json(struct bookings *bookings, json_t *json, double wall_minus_steady_s)
{
    for (size_t i = 0; i < json_array_size(json); i++) {
        json_t *said, *empty_runs;
        double given_s, expires_s;
        json_int_t first_run;
        int is_unsure;
        if (json_unpack(json_array_get(json, i), "{so sF sF sI so sb}", "said", &said, "given_s",
                        &given_s, "expires_s", &expires_s, "first_run", &first_run, "empty_runs",
                        &empty_runs, "unsure", &is_unsure) != 0 ||
            !json_is_array(empty_runs) || !is_well_formed(said))
            return false;
        bookings_add(bookings, (struct booking){json_incref(said), given_s - wall_minus_steady_s,
                                                expires_s - wall_minus_steady_s, first_run, 0,
                                                json_incref(empty_runs), is_unsure});
    }
    return json_is_array(json);
}
