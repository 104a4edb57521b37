#include "daemon/sequencer/sequencer.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/analysis/report.h"
#include "daemon/sequencer/bookings.h"
#include "daemon/sequencer/next_run.h"
#include "daemon/sequencer/verdict.h"
#include "proto/clock.h"
#include "proto/memory.h"
#include "proto/text.h"

enum {
    MOST_BOOKINGS = 1000,
    MOST_EMPTY_RUNS = 16,
    MOST_ABANDONED = 100,

    /* Files are stamped by the kernel's tick, which lags by up to 10 ms. One that is saved after a
     * request was answered must not seem older than the request. */
    FILE_CLOCK_LAG_MS = 12,
};

static const char *const end_names[] = {
    [BOOKING_REPLACED] = "replaced",
    [BOOKING_CANCELLED] = "cancelled",
    [BOOKING_EXPIRED] = "expired",
};

struct sequencer {
    struct sequencer_listener listener;
    struct recorder *recorder;
    enum source_timing timing;
    double lifetime_s;
    struct bookings bookings;
    json_t *abandoned; /* {SHOT_ID: cause}, oldest first. */
    struct state_file file;

    /* Of a SOURCE_SAVED. */
    double caught_up_s;
    size_t waiting_count;
};

static struct booking *first_booking(const struct sequencer *sequencer)
{
    return sequencer->bookings.count > 0 ? sequencer->bookings.each : NULL;
}

static double wall_minus_steady_s(void)
{
    return clock_wall_s() - clock_steady_s();
}

static uint64_t save(struct sequencer *sequencer)
{
    json_auto_t *state = json_pack("{so sO}", "bookings",
                                   bookings_to_json(&sequencer->bookings, wall_minus_steady_s()),
                                   "abandoned", sequencer->abandoned);
    const bool is_blank = !first_booking(sequencer) && json_object_size(sequencer->abandoned) == 0;
    sequencer->listener.changed(sequencer->listener.context);
    return state_file_save(&sequencer->file, is_blank ? NULL : state);
}

static bool settle(struct sequencer *sequencer)
{
    return bookings_settle(&sequencer->bookings, sequencer->timing == SOURCE_SAVED
                                                     ? sequencer->caught_up_s
                                                     : clock_steady_s());
}

static void name_empty_run(struct sequencer *sequencer, const struct booking *booking)
{
    json_auto_t *nothing = next_run_new();
    json_auto_t *next = next_run_merge(nothing, booking->said);
    recorder_name_run(sequencer->recorder, booking_last_empty_run(booking), next);
}

static void on_ended(void *context, const struct booking *booking, enum booking_end end)
{
    struct sequencer *sequencer = context;
    const char *shot_id = next_run_shot_id(booking->said);
    if (end != BOOKING_CANCELLED && booking_last_empty_run(booking)) {
        name_empty_run(sequencer, booking);
        return;
    }
    struct error report;
    error_set(&report, "the next for shot %s has ended unused: %s", shot_id ? shot_id : "(unnamed)",
              end_names[end]);
    text_report("tpard", report.message);
    if (!shot_id ||
        (end != BOOKING_CANCELLED && bookings_find(&sequencer->bookings, shot_id) != booking))
        return;
    json_t *abandoned = sequencer->abandoned;
    if (json_object_size(abandoned) >= MOST_ABANDONED)
        json_object_del(abandoned, json_object_iter_key(json_object_iter(abandoned)));
    json_object_set_new(abandoned, shot_id, json_string(end_names[end]));
    sequencer->listener.abandoned(sequencer->listener.context, shot_id, end_names[end]);
}

void sequencer_recall(struct sequencer *sequencer, const char *log_path)
{
    struct error error;
    json_auto_t *state = state_file_read(&sequencer->file, &error);
    if (json_is_null(state))
        return;
    struct bookings *bookings = &sequencer->bookings;
    json_object_update(sequencer->abandoned, json_object_get(state, "abandoned"));
    if (!state ||
        !(bookings_from_json(bookings, json_object_get(state, "bookings"), wall_minus_steady_s()) ||
          FAIL(&error, "%s is damaged", sequencer->file.path)) ||
        !verdict_review_log(bookings, log_path, sequencer->recorder, &error)) {
        text_report("tpard: a pending next may be forgotten", error.message);
        while (bookings->count > 0)
            bookings_drop_first(bookings);
    }
    for (size_t i = 0; i < bookings->count; i++) {
        struct booking *booking = &bookings->each[i];
        booking->is_unsure |= sequencer->timing == SOURCE_LIVE;
        booking->given_s = fmin(booking->given_s, clock_steady_s()); /* The clock was set back. */
    }
    save(sequencer);
}

struct sequencer *sequencer_new(const struct settings *settings, enum source_timing timing,
                                struct recorder *recorder, uv_loop_t *loop,
                                struct sequencer_listener listener)
{
    struct sequencer *sequencer = memory_new(1, sizeof *sequencer);
    *sequencer = (struct sequencer){
        .listener = listener,
        .recorder = recorder,
        .timing = timing,
        .lifetime_s = settings_number(settings, "daemon.next_lifetime"),
        .bookings = {.ended = on_ended, .context = sequencer},
        .abandoned = json_object(),
        .file = {loop, NULL, timing == SOURCE_SAVED ? FILE_CLOCK_LAG_MS : 0, listener.saved,
                 listener.context},
        .caught_up_s = -INFINITY,
    };
    if (asprintf(&sequencer->file.path, "%s-next", settings_text(settings, "log.db")) < 0)
        memory_exhausted();
    return sequencer;
}

void sequencer_free(struct sequencer *sequencer)
{
    bookings_free(&sequencer->bookings);
    json_decref(sequencer->abandoned);
    state_file_free(&sequencer->file);
    free(sequencer);
}

json_t *sequencer_next(const struct sequencer *sequencer)
{
    return bookings_next(&sequencer->bookings);
}

bool sequencer_is_full(const struct sequencer *sequencer)
{
    return sequencer->bookings.count >= MOST_BOOKINGS;
}

bool sequencer_has_data_waiting(const struct sequencer *sequencer)
{
    return sequencer->waiting_count > 0;
}

uint64_t sequencer_book(struct sequencer *sequencer, json_t *said, double lifetime_s)
{
    const double now_s = clock_steady_s();
    bookings_add(&sequencer->bookings,
                 (struct booking){json_incref(said), now_s,
                                  now_s + (lifetime_s > 0 ? lifetime_s : sequencer->lifetime_s),
                                  log_writer_next_run(sequencer->recorder->log), 0, json_array()});
    if (next_run_shot_id(said))
        json_object_del(sequencer->abandoned, next_run_shot_id(said));
    settle(sequencer);
    return save(sequencer);
}

uint64_t sequencer_cancel(struct sequencer *sequencer, const char *shot_id)
{
    return bookings_cancel(&sequencer->bookings, shot_id) ? save(sequencer) : 0;
}

struct shot_prospect sequencer_prospect(const struct sequencer *sequencer, const char *shot_id)
{
    const struct booking *booking = bookings_find(&sequencer->bookings, shot_id);
    if (!booking)
        return (struct shot_prospect){
            .cause = json_string_value(json_object_get(sequencer->abandoned, shot_id))};
    const int64_t empty_run = booking_last_empty_run(booking);
    return (struct shot_prospect){empty_run ? empty_run : booking->first_run, booking->empty_runs};
}

void sequencer_give_up(struct sequencer *sequencer, const char *shot_id)
{
    const struct booking *booking = bookings_find(&sequencer->bookings, shot_id);
    if (!booking || !booking_last_empty_run(booking) || sequencer->waiting_count > 0 ||
        history_has_estimate(&sequencer->recorder->history, booking->claimant))
        return;
    if (booking->claimant)
        recorder_name_run(sequencer->recorder, booking->claimant, NULL);
    name_empty_run(sequencer, booking);
    bookings_drop_first(&sequencer->bookings);
    settle(sequencer);
    save(sequencer);
}

json_t *sequencer_status(const struct sequencer *sequencer)
{
    const struct bookings *bookings = &sequencer->bookings;
    const struct booking *last = bookings->count ? &bookings->each[bookings->count - 1] : NULL;
    return json_pack("{so so? so so?}", "next", sequencer_next(sequencer), "next_expires_s",
                     last ? json_real(last->expires_s + wall_minus_steady_s()) : NULL, "empty_runs",
                     last ? json_copy(last->empty_runs) : json_array(), "files_waiting",
                     sequencer->timing == SOURCE_SAVED
                         ? json_integer((json_int_t)sequencer->waiting_count)
                         : NULL);
}

bool sequencer_awaits_verdict(const struct sequencer *sequencer)
{
    return first_booking(sequencer) && first_booking(sequencer)->claimant;
}

json_t *sequencer_claim(struct sequencer *sequencer, struct saving saving)
{
    if (!first_booking(sequencer))
        return next_run_new();
    if (sequencer->timing != SOURCE_SAVED)
        saving.arrived_s = saving.whole_s = saving.made_s = clock_steady_s();
    bookings_settle(&sequencer->bookings, saving.arrived_s);

    /* A run that could not wait for the verdict goes without a name that may be its own. */
    const bool is_blocked = sequencer_awaits_verdict(sequencer);
    struct booking *first = first_booking(sequencer);
    struct booking *claimed =
        first && !is_blocked && first->given_s <= saving.arrived_s ? first : NULL;
    if (claimed)
        claimed->has_older_claimant = saving.made_s < claimed->given_s;
    const int64_t run = log_writer_next_run(sequencer->recorder->log);
    for (size_t i = 0; i < sequencer->bookings.count; i++) {
        struct booking *booking = &sequencer->bookings.each[i];
        if (booking->claimant || booking == claimed)
            continue;
        booking->first_run = run + 1;
        /* It came while the data was being saved, and no earlier request explains that data. */
        booking->is_unsure |=
            booking->given_s <= saving.whole_s && (!claimed || claimed->is_unsure);
    }
    if (is_blocked)
        first->is_unsure = true;
    if (claimed)
        claimed->claimant = claimed->first_run = run;
    save(sequencer);
    json_auto_t *nothing = next_run_new();
    return next_run_merge(nothing, claimed ? claimed->said : NULL);
}

void sequencer_judge(struct sequencer *sequencer, const json_t *result, json_t *facts)
{
    struct booking *booking = first_booking(sequencer);
    const int64_t run = json_integer_value(json_object_get(result, "run"));
    if (!booking || booking->claimant != run)
        return;
    if (verdict_is_empty(result)) {
        recorder_name_run(sequencer->recorder, run, NULL);
        if (json_array_size(booking->empty_runs) == MOST_EMPTY_RUNS)
            json_array_remove(booking->empty_runs, 0);
        json_array_append_new(booking->empty_runs, json_integer(run));
        booking->claimant = 0;
        booking->first_run = run + 1;
    } else {
        if (booking->is_unsure || booking->has_older_claimant)
            report_add_warning(facts, "shot_id_unsure");
        if (booking_last_empty_run(booking))
            json_object_set_new(facts, "empty_runs", json_copy(booking->empty_runs));
        bookings_drop_first(&sequencer->bookings);
    }
    settle(sequencer);
    save(sequencer);
}

void sequencer_miss_run(struct sequencer *sequencer)
{
    bool has_changed = settle(sequencer);
    for (size_t i = 0; i < sequencer->bookings.count; i++) {
        has_changed |= !sequencer->bookings.each[i].is_unsure;
        sequencer->bookings.each[i].is_unsure = true;
    }
    if (has_changed)
        save(sequencer);
}

void sequencer_catch_up(struct sequencer *sequencer, double until_s, size_t waiting_count)
{
    if (waiting_count != sequencer->waiting_count)
        sequencer->listener.changed(sequencer->listener.context);
    sequencer->caught_up_s = until_s;
    sequencer->waiting_count = waiting_count;
    if (settle(sequencer))
        save(sequencer);
}

void sequencer_tick(struct sequencer *sequencer)
{
    if (settle(sequencer))
        save(sequencer);
    state_file_guard(&sequencer->file);
}
