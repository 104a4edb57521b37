#include "daemon/waits.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "proto/memory.h"

enum {
    MOST_WAITS = 256
};

/* A client that waits for less is polling, and its timeout says nothing about the plasma. */
static const double SHORTEST_LAST_WAIT_s = 10;

struct wait {
    struct wait *next;
    struct call *call;
    uint64_t deadline_ms;
    int64_t first_run;

    /* Only for a save. */
    uint64_t save;
    json_t *reply;
};

static struct call *remove_wait(struct waits *waits, struct wait **link)
{
    struct wait *wait = *link;
    struct call *call = wait->call;
    *link = wait->next;
    waits->result_count -= !wait->save;
    free(wait);
    return call;
}

static void acknowledge(struct waits *waits, struct wait **link, bool is_saved)
{
    json_t *reply = (*link)->reply;
    if (!is_saved)
        json_array_append_new(json_object_get(reply, "warnings"), json_string("next_not_stored"));
    call_reply(remove_wait(waits, link), reply);
}

static void time_out(struct waits *waits, struct call *call)
{
    const char *shot_id = call->request.shot_id;
    json_t *empty_runs = shot_id ? sequencer_prospect(waits->sequencer, shot_id).empty_runs : NULL;
    if (json_array_size(empty_runs) > 0)
        call_refuse(call, "timeout",
                    "the result did not come in time; only empty ramps were seen, so the plasma "
                    "may be lost",
                    json_pack("{sO}", "empty_runs", empty_runs));
    else
        call_refuse(call, "timeout", "the result did not come in time", NULL);
}

static struct wait **first_due(struct waits *waits)
{
    struct wait **due = &waits->first;
    for (struct wait **link = due; *link; link = &(*link)->next)
        if ((*link)->deadline_ms < (*due)->deadline_ms)
            due = link;
    return due;
}

static void expire(uv_timer_t *timer)
{
    struct waits *waits = timer->data;
    const uint64_t now_ms = uv_now(timer->loop);
    for (struct wait **link; *(link = first_due(waits));) {
        struct request *request = &(*link)->call->request;
        if ((*link)->deadline_ms > now_ms) {
            uv_timer_start(timer, expire, (*link)->deadline_ms - now_ms, 0);
            return;
        }
        if ((*link)->save) {
            acknowledge(waits, link, false);
        } else if (request->shot_id && request->timeout_s >= SHORTEST_LAST_WAIT_s) {
            request->timeout_s = 0; /* If this does not answer it, the next turn will. */
            json_auto_t *shot_id = json_string(request->shot_id);
            sequencer_give_up(waits->sequencer, json_string_value(shot_id));
        } else {
            time_out(waits, remove_wait(waits, link));
        }
    }
}

static void add(struct waits *waits, struct wait wait, double timeout_s)
{
    wait.deadline_ms = uv_now(waits->timer.loop) + (uint64_t)ceil(1e3 * timeout_s);
    struct wait **link = &waits->first;
    while (*link)
        link = &(*link)->next;
    *link = memory_new(1, sizeof wait);
    **link = wait;
    expire(&waits->timer);
}

void waits_start(struct waits *waits, uv_loop_t *loop, struct sequencer *sequencer)
{
    *waits = (struct waits){sequencer};
    uv_timer_init(loop, &waits->timer);
    waits->timer.data = waits;
}

void waits_stop(struct waits *waits)
{
    while (waits->first) {
        json_decref(waits->first->reply);
        call_refuse(remove_wait(waits, &waits->first), "stopped", "the daemon is stopping", NULL);
    }
    uv_close((uv_handle_t *)&waits->timer, NULL);
}

void waits_add_for_result(struct waits *waits, struct call *call, int64_t first_run)
{
    if (waits->result_count == MOST_WAITS) {
        call_refuse(call, "busy", "too many clients are waiting already", NULL);
        return;
    }
    waits->result_count++;
    add(waits, (struct wait){.call = call, .first_run = first_run}, call->request.timeout_s);
}

void waits_add_for_save(struct waits *waits, struct call *call, json_t *reply, uint64_t save,
                        double patience_s)
{
    add(waits, (struct wait){.call = call, .save = save, .reply = reply}, patience_s);
}

static bool is_for_shot(const struct wait *wait, const char *shot_id)
{
    const struct request *request = &wait->call->request;
    return !wait->save && request->run == 0 && shot_id && request->shot_id &&
           strcmp(shot_id, request->shot_id) == 0;
}

static bool is_awaited(const struct wait *wait, const json_t *result, bool is_new)
{
    const struct request *request = &wait->call->request;
    const int64_t run = json_integer_value(json_object_get(result, "run"));
    if (request->run == 0 && request->shot_id)
        return run >= wait->first_run &&
               is_for_shot(wait, json_string_value(json_object_get(result, "shot_id")));
    return !wait->save && is_new && (request->run == 0 || request->run == run);
}

void waits_offer_result(struct waits *waits, json_t *result, bool is_new)
{
    for (struct wait **link = &waits->first; *link;)
        if (is_awaited(*link, result, is_new))
            call_answer(remove_wait(waits, link), "result", json_incref(result));
        else
            link = &(*link)->next;
}

struct call *waits_take_for_run(struct waits *waits, int64_t run)
{
    for (struct wait **link = &waits->first; *link; link = &(*link)->next)
        if (!(*link)->save && (*link)->call->request.run == run)
            return remove_wait(waits, link);
    return NULL;
}

void waits_offer_save(struct waits *waits, uint64_t save, const struct error *failure)
{
    for (struct wait **link = &waits->first; *link;)
        if ((*link)->save && (*link)->save <= save)
            acknowledge(waits, link, !failure);
        else
            link = &(*link)->next;
}

void waits_refuse_abandoned(struct call *call, const char *cause)
{
    struct error error;
    error_set(&error, "shot %s got no run, and its next is %s", call->request.shot_id, cause);
    call_refuse(call, cause, error.message, NULL);
}

void waits_abandon_shot(struct waits *waits, const char *shot_id, const char *cause)
{
    for (struct wait **link = &waits->first; *link;)
        if (is_for_shot(*link, shot_id))
            waits_refuse_abandoned(remove_wait(waits, link), cause);
        else
            link = &(*link)->next;
}
