#include "daemon/worker.h"

#include <stdlib.h>

#include "daemon/analysis/block_queue.h"
#include "daemon/analysis/joint_runs.h"
#include "daemon/analysis/report.h"
#include "daemon/config.h"
#include "drivers/handles.h"
#include "proto/clock.h"
#include "proto/memory.h"
#include "proto/parameters.h"

enum {
    READY_BYTES = 2 << 20,
    MOST_WAITING_BYTES = 32 << 20,
    MOST_UNFINISHED_RUNS = 256, /* Each holds its record, of about a megabyte at most. */
    NEWS_VERDICT = -1,          /* In the place of a topic. */
};

static const double CURVE_PERIOD_s = 0.1;

/* Before there is a fit, there is less to see. */
static const double BARE_CURVE_PERIOD_s = 0.5;

struct job {
    struct job *next;
    json_t *labels, *values;
    struct acquisition acquisition;

    /* From the follower to the finisher. */
    json_t *result; /* NULL while it is the trap model's to give. */
    struct settings *settings;
    struct analysis *analysis; /* NULL for a run without data. */

    struct block_queue waiting;
    json_t *warnings; /* Set at the end. */
    bool has_ended;
};

struct worker {
    struct publisher *publisher;
    struct worker_listener listener;
    struct tpar_curves *curves;
    uv_thread_t follower, finisher;
    uv_async_t news_signal;

    /* The finisher's own. */
    struct joint_runs joint;
    json_t *joint_parameters; /* Their text. */

    uv_mutex_t mutex; /* Guards all that follows, and the jobs' last three fields. */
    uv_cond_t wake_follower, wake_finisher;
    struct job *first, *followed, *last; /* Those before `followed` are the finisher's. */
    size_t waiting_bytes, unfinished_count;
    json_t *news; /* Topics and messages in turn. */
    bool is_stopping;
};

/* Takes over `message`, which may be NULL. */
static void announce(struct worker *worker, const struct job *job, int topic, json_t *message)
{
    if (!message)
        return;
    json_object_update(message, job->labels);
    if (topic != TOPIC_RUN_END && topic != NEWS_VERDICT)
        publisher_send(worker->publisher, (enum topic)topic, message);
    uv_mutex_lock(&worker->mutex);
    json_array_append_new(worker->news, json_integer(topic));
    json_array_append_new(worker->news, message);
    uv_mutex_unlock(&worker->mutex);
    uv_async_send(&worker->news_signal);
}

/* Swaps `taken`, which is empty, for the blocks that wait. True if they are the run's last. */
static bool take_blocks(struct worker *worker, struct job *job, struct block_queue *taken)
{
    uv_mutex_lock(&worker->mutex);
    while (job->waiting.count == 0 && !job->has_ended)
        uv_cond_wait(&worker->wake_follower, &worker->mutex);
    const struct block_queue empty = *taken;
    *taken = job->waiting;
    job->waiting = empty;
    worker->waiting_bytes -= taken->bytes;
    const bool has_ended = job->has_ended;
    uv_mutex_unlock(&worker->mutex);
    return has_ended;
}

static void follow_run(struct worker *worker, struct job *job, struct analysis *analysis)
{
    struct block_queue taken = {0};
    double drawn_s = 0;
    bool has_undrawn_estimate = false;
    for (bool has_ended = false; !has_ended; block_queue_clear(&taken)) {
        has_ended = take_blocks(worker, job, &taken);
        for (size_t i = 0; i < taken.count; i++)
            analysis_add(analysis, &taken.buffers[i].block);
        json_t *estimate = analysis_estimate(analysis);
        has_undrawn_estimate |= estimate != NULL;
        announce(worker, job, TOPIC_ESTIMATE, estimate);

        const double now_s = clock_steady_s();
        if (!has_ended &&
            now_s > drawn_s + (has_undrawn_estimate ? CURVE_PERIOD_s : BARE_CURVE_PERIOD_s)) {
            announce(worker, job, TOPIC_CURVE, analysis_curve(analysis));
            drawn_s = now_s;
            has_undrawn_estimate = false;
        }
    }
    block_queue_free(&taken);
}

static json_t *with_warnings(const struct job *job, json_t *result)
{
    size_t index;
    const json_t *name;
    json_array_foreach (job->warnings, index, name)
        report_add_warning(result, json_string_value(name));
    return result;
}

/* All that can be done for a run without waiting for curves. */
static void follow(struct worker *worker, struct job *job)
{
    if (job->result) {
        struct block_queue none = {0};
        take_blocks(worker, job, &none); /* It waits for the run's end. */
    } else {
        struct error error;
        job->settings = config_for_analysis(job->values, &error);
        job->analysis =
            job->settings ? analysis_new(job->settings, &job->acquisition, &error) : NULL;
        if (!job->analysis)
            abort(); /* The caller checks the settings. */
        analysis_use_curves(job->analysis, worker->curves);
        follow_run(worker, job, job->analysis);
        if (analysis_options(job->analysis)->model != TPAR_MODEL_TRAP)
            job->result = analysis_finish(job->analysis);
    }
    block_queue_free(&job->waiting);
    announce(worker, job, NEWS_VERDICT,
             with_warnings(job, job->result ? json_deep_copy(job->result)
                                            : analysis_probe(job->analysis)));
}

/* The analysis never sees the parameters, but runs at other values are of another plasma. */
static void follow_parameters(struct worker *worker, const struct job *job)
{
    json_t *parameters = json_object_get(job->values, PARAMETERS_KEY);
    if (!json_equal(parameters, worker->joint_parameters))
        joint_runs_free(&worker->joint);
    json_decref(worker->joint_parameters);
    worker->joint_parameters = json_incref(parameters);
}

static void finish(struct worker *worker, struct job *job)
{
    json_t *result = with_warnings(job, job->result ? job->result : analysis_finish(job->analysis));
    if (job->analysis) {
        follow_parameters(worker, job);
        json_t *joint = joint_runs_follow(&worker->joint, job->analysis, result, job->settings,
                                          json_integer_value(json_object_get(job->labels, "run")));
        if (joint)
            json_object_set_new(result, "joint_fit", joint);
        announce(worker, job, TOPIC_CURVE, analysis_curve(job->analysis));
    }
    announce(worker, job, TOPIC_RUN_END, result);
    analysis_free(job->analysis);
    settings_free(job->settings);
    json_decref(job->labels);
    json_decref(job->values);
    json_decref(job->warnings);
}

static void follow_all(void *opaque)
{
    struct worker *worker = opaque;
    uv_mutex_lock(&worker->mutex);
    while (!worker->is_stopping) {
        struct job *job = worker->followed;
        if (!job || worker->unfinished_count == MOST_UNFINISHED_RUNS) {
            uv_cond_wait(&worker->wake_follower, &worker->mutex);
            continue;
        }
        uv_mutex_unlock(&worker->mutex);
        follow(worker, job);
        uv_mutex_lock(&worker->mutex);
        worker->followed = job->next;
        worker->unfinished_count++;
        uv_cond_signal(&worker->wake_finisher);
    }
    uv_mutex_unlock(&worker->mutex);
}

static void finish_all(void *opaque)
{
    struct worker *worker = opaque;
    uv_mutex_lock(&worker->mutex);
    while (!worker->is_stopping) {
        struct job *job = worker->first;
        if (job == worker->followed) {
            uv_cond_wait(&worker->wake_finisher, &worker->mutex);
            continue;
        }
        uv_mutex_unlock(&worker->mutex);
        finish(worker, job);
        uv_mutex_lock(&worker->mutex);
        worker->first = job->next;
        worker->unfinished_count--;
        uv_cond_signal(&worker->wake_follower);
        free(job);
    }
    uv_mutex_unlock(&worker->mutex);
}

static void on_news(uv_async_t *signal)
{
    struct worker *worker = signal->data;
    const struct worker_listener *listener = &worker->listener;
    json_t *fresh = json_array();
    uv_mutex_lock(&worker->mutex);
    json_auto_t *news = worker->news;
    worker->news = fresh;
    uv_mutex_unlock(&worker->mutex);
    for (size_t i = 0; i < json_array_size(news); i += 2) {
        const json_int_t topic = json_integer_value(json_array_get(news, i));
        if (topic == NEWS_VERDICT)
            listener->verdict(listener->context, json_array_get(news, i + 1));
        else
            listener->message(listener->context, (enum topic)topic, json_array_get(news, i + 1));
    }
}

struct worker *worker_start(uv_loop_t *loop, struct publisher *publisher,
                            struct worker_listener listener)
{
    struct worker *worker = memory_new(1, sizeof *worker);
    *worker = (struct worker){publisher, listener, tpar_curves_new(NULL), .news = json_array()};
    uv_async_init(loop, &worker->news_signal, on_news);
    worker->news_signal.data = worker;
    if (!worker->curves || uv_mutex_init(&worker->mutex) != 0 ||
        uv_cond_init(&worker->wake_follower) != 0 || uv_cond_init(&worker->wake_finisher) != 0 ||
        uv_thread_create(&worker->follower, follow_all, worker) != 0 ||
        uv_thread_create(&worker->finisher, finish_all, worker) != 0)
        memory_exhausted();
    return worker;
}

static void unlock_and_wake(struct worker *worker)
{
    uv_mutex_unlock(&worker->mutex);
    uv_cond_signal(&worker->wake_follower);
}

void worker_stop(struct worker *worker)
{
    uv_mutex_lock(&worker->mutex);
    worker->is_stopping = true;
    uv_cond_signal(&worker->wake_finisher);
    unlock_and_wake(worker);
    uv_thread_join(&worker->follower);
    uv_thread_join(&worker->finisher);
    uv_cond_destroy(&worker->wake_follower);
    uv_cond_destroy(&worker->wake_finisher);
    uv_mutex_destroy(&worker->mutex);
    tpar_curves_free(worker->curves);
    joint_runs_free(&worker->joint);
    json_decref(worker->joint_parameters);
    json_decref(worker->news);
    handles_close_and_free(worker, HANDLES(&worker->news_signal));
}

void worker_begin_run(struct worker *worker, json_t *labels, json_t *settings,
                      const struct acquisition *acquisition, json_t *result)
{
    struct job *job = memory_new(1, sizeof *job);
    *job = (struct job){NULL, json_incref(labels), json_incref(settings), *acquisition, result};
    uv_mutex_lock(&worker->mutex);
    *(worker->first ? &worker->last->next : &worker->first) = job;
    worker->last = job;
    if (!worker->followed)
        worker->followed = job;
    unlock_and_wake(worker);
}

bool worker_add(struct worker *worker, const struct block *block)
{
    uv_mutex_lock(&worker->mutex);
    struct block_queue *waiting = &worker->last->waiting;
    const bool has_room = worker->waiting_bytes < MOST_WAITING_BYTES;
    if (has_room) {
        worker->waiting_bytes -= waiting->bytes;
        block_queue_push(waiting, block);
        worker->waiting_bytes += waiting->bytes;
    }
    unlock_and_wake(worker);
    return has_room;
}

void worker_end_run(struct worker *worker, const json_t *warnings)
{
    json_t *copy = json_deep_copy(warnings);
    uv_mutex_lock(&worker->mutex);
    worker->last->warnings = copy;
    worker->last->has_ended = true;
    unlock_and_wake(worker);
}

bool worker_is_ready(struct worker *worker)
{
    uv_mutex_lock(&worker->mutex);
    const bool is_ready = worker->waiting_bytes < READY_BYTES;
    uv_mutex_unlock(&worker->mutex);
    return is_ready;
}

struct curves_progress worker_curves_progress(struct worker *worker)
{
    return curves_progress(worker->curves);
}
