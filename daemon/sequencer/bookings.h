/* The sequencer's requests that no run has used up. It does no I/O and reads no clock.
 *
 * They wait in a row, because data can come late: a file is taken seconds after it was saved, and a
 * run is known to be empty only once it has been fitted. Only the first can be claimed by a run.
 * The next is merged into it, or replaces it, once no data from between the two can come any more.
 */
#pragma once

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>

/* Times are on the steady clock. */
struct booking {
    json_t *said; /* For next_run_merge. */
    double given_s, expires_s;
    int64_t first_run;       /* No earlier one can claim it. */
    int64_t claimant;        /* The run that has its name and awaits the verdict, or 0. */
    json_t *empty_runs;      /* The latest of those that claimed it and turned out empty. */
    bool is_unsure;          /* Its shot may have passed unrecorded. */
    bool has_older_claimant; /* That run's data seems to be older than this request. */
};

enum booking_end {
    BOOKING_REPLACED,
    BOOKING_CANCELLED,
    BOOKING_EXPIRED,
};

struct bookings {
    struct booking *each;
    size_t count, capacity;

    /* Hears of each that ends although no run has used it. It must not change the bookings. */
    void (*ended)(void *context, const struct booking *booking, enum booking_end end);
    void *context;
};

/* Takes over the booking's JSON. */
void bookings_add(struct bookings *bookings, struct booking booking);

/* Without a word to `ended`. */
void bookings_drop_first(struct bookings *bookings);
void bookings_free(struct bookings *bookings);

/* Merges, replaces and expires as far as is known if all data before `until_s` has been seen.
 * False if nothing changed. */
bool bookings_settle(struct bookings *bookings, double until_s);

/* Ends those that no run has claimed: for this shot id, or with NULL all. One that is claimed will
 * end with its run. False if there is none. */
bool bookings_cancel(struct bookings *bookings, const char *shot_id);

/* What a run would get if all that are unclaimed were merged. The caller owns it. */
json_t *bookings_next(const struct bookings *bookings);

/* The last that has this shot id, or NULL. */
const struct booking *bookings_find(const struct bookings *bookings, const char *shot_id);

/* 0 if there is none. */
int64_t booking_last_empty_run(const struct booking *booking);

/* The stored form has times since 1970: `wall_minus_steady_s` converts. Claims are left out. */
json_t *bookings_to_json(const struct bookings *bookings, double wall_minus_steady_s);
bool bookings_from_json(struct bookings *bookings, json_t *json, double wall_minus_steady_s);
