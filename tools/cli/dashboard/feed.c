#include "tools/cli/dashboard/feed.h"

#include <stdlib.h>
#include <string.h>
#include <uv.h>

#include "daemon/history.h"
#include "proto/clock.h"
#include "proto/memory.h"
#include "proto/wire/subscription.h"
#include "tools/cli/dashboard/listing.h"

enum {
    POLL_MS = 200
};

static const double PATIENCE_s = 2, RETRY_s = 10;

struct feed {
    const struct session *session;
    char *text; /* Holds the name and the endpoints. */
    const char *name, *publish, *control;
    char next_port[256];
    struct subscription *subscription;
    uv_thread_t thread;
    int64_t seq;
    double started_s;  /* The daemon's own, which tells a restart. */
    double catch_up_s; /* When to ask for a snapshot; 0 if there is no need. */

    uv_mutex_t turn;     /* To ask on a page's behalf. */
    double unanswered_s; /* When such a request last went unanswered. */
    struct error no_answer;

    uv_mutex_t mutex; /* Guards all that follows. */
    struct history history;
    json_t *status;
    double heard_s;
    const char *refusal;
    int64_t version, status_version, run_version, results_version;
};

static int64_t run_of(const json_t *message)
{
    return json_integer_value(json_object_get(message, "run"));
}

/* A snapshot and the messages that queued behind it overlap. */
static void add_result(struct history *history, json_t *result)
{
    const size_t count = json_array_size(history->results);
    if (count == 0 || run_of(result) > run_of(json_array_get(history->results, count - 1)))
        history_add(history, TOPIC_RUN_END, result);
}

static json_t *ask(struct feed *feed, json_t *request, struct error *error)
{
    json_t *reply = client_request(feed->session->context, feed->control, &feed->session->control,
                                   request, PATIENCE_s, error);
    json_decref(request);
    return reply;
}

/* Runs beyond this were imported. They are no news of the trap, and may lie beyond an open run. */
static int64_t last_own_run(const json_t *snapshot)
{
    const json_t *results = json_object_get(snapshot, "results");
    if (json_array_size(results) > 0)
        return run_of(json_array_get(results, json_array_size(results) - 1));
    const int64_t begun = run_of(json_object_get(snapshot, "start"));
    return begun > 0 ? begun - 1 : INT64_MAX;
}

static struct history history_from(const json_t *snapshot, const json_t *stored)
{
    struct history history;
    history_init(&history, NULL);
    json_auto_t *ended = listing_of_ended(stored);
    size_t index;
    json_t *each;
    json_array_foreach (ended, index, each)
        if (run_of(each) <= last_own_run(snapshot))
            add_result(&history, each);
    json_array_foreach (json_object_get(snapshot, "results"), index, each)
        add_result(&history, each);
    if (json_is_object(json_object_get(snapshot, "start")))
        history_add(&history, TOPIC_RUN_START, json_object_get(snapshot, "start"));
    json_array_foreach (json_object_get(snapshot, "estimates"), index, each)
        history_add(&history, TOPIC_ESTIMATE, each);
    history_add(&history, TOPIC_CURVE, json_object_get(snapshot, "curve"));
    return history;
}

static void replace_history(struct feed *feed, struct history history)
{
    uv_mutex_lock(&feed->mutex);
    history_free(&feed->history);
    feed->history = history;
    feed->run_version = feed->results_version = ++feed->version;
    uv_mutex_unlock(&feed->mutex);
}

static void catch_up(struct feed *feed)
{
    struct error error;
    json_auto_t *snapshot = ask(feed, json_pack("{ss}", "command", "snapshot"), &error);
    feed->catch_up_s = snapshot ? 0 : clock_steady_s() + RETRY_s;
    if (!snapshot)
        return;
    json_auto_t *stored =
        ask(feed, json_pack("{ss si}", "command", "runs", "limit", LISTING_RUNS), &error);
    replace_history(feed, history_from(snapshot, json_object_get(stored, "runs")));
}

static void take_message(struct feed *feed, enum topic topic, json_t *message)
{
    const int64_t seq = json_integer_value(json_object_get(message, "seq"));
    const double started_s = json_number_value(json_object_get(message, "started_s"));
    const bool has_restarted = topic == TOPIC_STATUS && started_s != feed->started_s;
    if (has_restarted && feed->started_s != 0)
        replace_history(feed, history_from(NULL, NULL)); /* It may have another log. */
    if (has_restarted || seq != feed->seq + 1)
        feed->catch_up_s = clock_steady_s();
    feed->seq = seq;

    uv_mutex_lock(&feed->mutex);
    feed->heard_s = clock_steady_s();
    if (topic == TOPIC_STATUS) {
        feed->started_s = started_s;
        json_decref(feed->status);
        feed->status = json_incref(message);
        feed->status_version = ++feed->version;
    } else if (topic == TOPIC_RUN_END) {
        add_result(&feed->history, message);
        feed->results_version = ++feed->version;
    } else {
        history_add(&feed->history, topic, message);
        feed->run_version = ++feed->version;
    }
    uv_mutex_unlock(&feed->mutex);
}

static void wait_for_news(struct feed *feed)
{
    subscription_wait(feed->subscription, POLL_MS);
    uv_mutex_lock(&feed->mutex);
    feed->refusal = subscription_refusal(feed->subscription);
    uv_mutex_unlock(&feed->mutex);
}

static void follow(void *opaque)
{
    struct feed *feed = opaque;
    while (!session_should_stop()) {
        enum topic topic;
        json_auto_t *message = subscription_receive(feed->subscription, &topic);
        if (message)
            take_message(feed, topic, message);
        else if (feed->catch_up_s > 0 && clock_steady_s() >= feed->catch_up_s)
            catch_up(feed);
        else
            wait_for_news(feed);
    }
}

static bool parse_address(struct feed *feed, struct error *error)
{
    char *rest = feed->text;
    feed->name = strchr(rest, '=') ? strsep(&rest, "=") : NULL;
    feed->publish = strsep(&rest, ",");
    feed->name = feed->name ? feed->name : feed->publish;
    feed->control = rest ? rest : feed->next_port;
    const char *colon = strrchr(feed->publish, ':');
    const long port = colon ? strtol(colon + 1, NULL, 10) : 0;
    if (port > 0 && port < UINT16_MAX)
        snprintf(feed->next_port, sizeof feed->next_port, "%.*s:%ld", (int)(colon - feed->publish),
                 feed->publish, port + 1);
    return *feed->control ||
           FAIL(error, "a daemon is [NAME=]PUBLISH[,CONTROL], as in trap=" WIRE_DEFAULT_PUBLISH);
}

struct feed *feed_start(const char *address, const struct session *session, struct error *error)
{
    struct feed *feed = memory_new(1, sizeof *feed);
    const int64_t version = listing_first_version();
    *feed = (struct feed){session,
                          memory_copy_text(address),
                          .version = version,
                          .status_version = version,
                          .run_version = version,
                          .results_version = version};
    if (parse_address(feed, error))
        feed->subscription =
            subscription_open(session->context, feed->publish, &session->publish, error);
    if (!feed->subscription) {
        free(feed->text);
        free(feed);
        return NULL;
    }
    history_init(&feed->history, NULL);
    if (uv_mutex_init(&feed->mutex) != 0 || uv_mutex_init(&feed->turn) != 0 ||
        uv_thread_create(&feed->thread, follow, feed) != 0)
        memory_exhausted();
    return feed;
}

void feed_finish(struct feed *feed)
{
    uv_thread_join(&feed->thread);
    subscription_close(feed->subscription);
    uv_mutex_destroy(&feed->mutex);
    uv_mutex_destroy(&feed->turn);
    history_free(&feed->history);
    json_decref(feed->status);
    free(feed->text);
    free(feed);
}

const char *feed_name(const struct feed *feed)
{
    return feed->name;
}

char *feed_state(struct feed *feed, int64_t since_version)
{
    uv_mutex_lock(&feed->mutex);
    const struct history *history = &feed->history;
    const int64_t known = since_version <= feed->version ? since_version : 0;
    json_t *state = json_pack(
        "{sI ss? so?}", "version", (json_int_t)feed->version, "refusal", feed->refusal, "silence_s",
        feed->heard_s > 0 ? json_real(clock_steady_s() - feed->heard_s) : NULL);
    if (feed->status_version > known)
        json_object_set(state, "status", feed->status ? feed->status : json_null());
    if (feed->run_version > known)
        json_object_set_new(state, "run",
                            json_pack("{sO? sO sO?}", "start", history->start, "estimates",
                                      history->estimates, "curve", history->curve));
    if (feed->results_version > known)
        json_object_set(state, "results", history->results);
    char *text = json_dumps(state, JSON_COMPACT);
    json_decref(state);
    uv_mutex_unlock(&feed->mutex);
    return text;
}

json_t *feed_ask(struct feed *feed, json_t *request, struct error *error)
{
    const double queued_s = clock_steady_s();
    uv_mutex_lock(&feed->turn);
    json_t *reply = NULL;
    /* Those who queued behind a request that got no answer do not each wait as long again. */
    if (feed->unanswered_s > queued_s)
        json_decref(request);
    else if (!(reply = ask(feed, request, &feed->no_answer)))
        feed->unanswered_s = clock_steady_s();
    if (!reply)
        *error = feed->no_answer;
    uv_mutex_unlock(&feed->turn);
    return reply;
}

json_t *feed_log_marks(struct feed *feed)
{
    uv_mutex_lock(&feed->mutex);
    const json_t *path = json_object_get(json_object_get(feed->status, "storage"), "full_path");
    json_t *marks = NULL;
    for (size_t i = json_array_size(feed->history.results); !marks && i-- > 0;) {
        const json_t *result = json_array_get(feed->history.results, i);
        const double started_s = json_number_value(json_object_get(result, "started_s"));
        if (started_s > 0)
            marks = json_pack("{ss sI sf}", "path", json_string_value(path), "run",
                              (json_int_t)run_of(result), "started_s", started_s);
    }
    uv_mutex_unlock(&feed->mutex);
    return marks;
}
