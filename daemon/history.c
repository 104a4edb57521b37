#include "daemon/history.h"

#include "proto/parameters.h"

enum {
    MOST_RESULTS = 200,
    MOST_ESTIMATES = 512,
};

void history_init(struct history *history, json_t *shot_ids)
{
    *history = (struct history){shot_ids, json_array(), NULL, json_array(), NULL};
}

void history_free(struct history *history)
{
    json_decref(history->shot_ids);
    json_decref(history->results);
    json_decref(history->start);
    json_decref(history->estimates);
    json_decref(history->curve);
}

static void replace(json_t **place, json_t *json)
{
    json_decref(*place);
    *place = json_incref(json);
}

static void add_start(struct history *history, json_t *start)
{
    replace(&history->start, start);
    replace(&history->curve, NULL);
    json_array_clear(history->estimates);
}

static void add_estimate(struct history *history, json_t *estimate)
{
    if (json_array_size(history->estimates) == MOST_ESTIMATES)
        for (size_t i = 1; i < json_array_size(history->estimates); i++)
            json_array_remove(history->estimates, i); /* Every second one. */
    json_array_append(history->estimates, estimate);
}

void history_add(struct history *history, enum topic topic, json_t *message)
{
    const bool is_of_latest =
        json_equal(json_object_get(message, "run"), json_object_get(history->start, "run"));
    if (topic == TOPIC_RUN_START) {
        add_start(history, message);
    } else if (topic == TOPIC_ESTIMATE && is_of_latest) {
        add_estimate(history, message);
    } else if (topic == TOPIC_CURVE && is_of_latest) {
        replace(&history->curve, message);
    } else if (topic == TOPIC_RUN_END) {
        if (json_array_size(history->results) == MOST_RESULTS)
            json_array_remove(history->results, 0);
        json_array_append(history->results, message);
    }
}

int64_t history_run_of_shot(const struct history *history, const char *shot_id)
{
    return json_integer_value(json_object_get(history->shot_ids, shot_id));
}

void history_set_shot(struct history *history, const char *shot_id, int64_t run)
{
    if (shot_id)
        json_object_set_new(history->shot_ids, shot_id, json_integer(run));
}

static bool is_of_run(const json_t *message, int64_t run)
{
    return message && json_integer_value(json_object_get(message, "run")) == run;
}

/* Beyond the last if there is none. */
static size_t place_of(const struct history *history, int64_t run)
{
    size_t place = 0;
    while (place < json_array_size(history->results) &&
           !is_of_run(json_array_get(history->results, place), run))
        place++;
    return place;
}

json_t *history_result(const struct history *history, int64_t run)
{
    return json_array_get(history->results, place_of(history, run));
}

void history_put_labels(json_t *message, json_t *labels)
{
    json_object_update(message, labels);
    parameters_put(message, json_object_get(labels, "parameters"));
}

void history_relabel(struct history *history, int64_t run, json_t *labels)
{
    const char *shot_id;
    json_t *number;
    void *spare;
    json_object_foreach_safe (history->shot_ids, spare, shot_id, number)
        if (json_integer_value(number) == run)
            json_object_del(history->shot_ids, shot_id);
    history_set_shot(history, json_string_value(json_object_get(labels, "shot_id")), run);

    json_auto_t *result = json_copy(history_result(history, run));
    if (!result)
        return;
    history_put_labels(result, labels);
    json_array_set(history->results, place_of(history, run), result);
}

bool history_has_estimate(const struct history *history, int64_t run)
{
    return is_of_run(history->start, run) && json_array_size(history->estimates) > 0;
}

json_t *history_snapshot(const struct history *history)
{
    return json_pack("{sO? sO sO? sO}", "start", history->start, "estimates", history->estimates,
                     "curve", history->curve, "results", history->results);
}
