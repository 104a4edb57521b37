#include "daemon/worker.h"

#include <stdlib.h>

#include "daemon/analysis/block_queue.h"
#include "daemon/analysis/joint_runs.h"
#include "daemon/analysis/report.h"
#include "daemon/config.h"
#include "drivers/handles.h"
#include "proto/clock.h"
#include "proto/memory.h"

enum {
    READY_BYTES = 2 << 20,
    MOST_WAITING_BYTES = 32 << 20,
};

static const double CURVE_PERIOD_s = 0.1;

/* Before there is a fit, there is less to see. */
static const double BARE_CURVE_PERIOD_s = 0.5;

struct job {
    struct job *next;
    json_t *labels, *settings, *result;
    struct acquisition acquisition;
    struct block_queue waiting;
    json_t *warnings; /* Set at the end. */
    bool has_ended;
};

struct worker {
    struct publisher *publisher;
    worker_hook *hook;
    void *context;
    uv_thread_t thread;
    uv_async_t news_signal;
    struct joint_runs joint; /* The thread's own. */

    uv_mutex_t mutex; /* Guards all that follows, and the jobs' last three fields. */
    uv_cond_t wake;
    struct job *first, *last;
    size_t waiting_bytes;
    json_t *news; /* Topics and messages in turn. */
    bool is_stopping;
};

/* Takes over `message`, which may be NULL. */
static void announce(struct worker *worker, const struct job *job, enum topic topic,
                     json_t *message)
{
    if (!message)
        return;
    json_object_update(message, job->labels);
    if (topic != TOPIC_RUN_END)
        publisher_send(worker->publisher, topic, message);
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
        uv_cond_wait(&worker->wake, &worker->mutex);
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

static void analyse(struct worker *worker, struct job *job)
{
    struct error error;
    struct settings *settings = config_for_analysis(job->settings, &error);
    struct analysis *analysis = settings ? analysis_new(settings, &job->acquisition, &error) : NULL;
    if (!analysis)
        abort(); /* The caller checks the settings. */
    follow_run(worker, job, analysis);

    json_t *result = with_warnings(job, analysis_finish(analysis));
    json_t *joint = joint_runs_follow(&worker->joint, analysis, result, settings,
                                      json_integer_value(json_object_get(job->labels, "run")));
    if (joint)
        json_object_set_new(result, "joint_fit", joint);
    announce(worker, job, TOPIC_CURVE, analysis_curve(analysis));
    announce(worker, job, TOPIC_RUN_END, result);
    analysis_free(analysis);
    settings_free(settings);
}

static void pass_on(struct worker *worker, struct job *job)
{
    struct block_queue none = {0};
    take_blocks(worker, job, &none); /* It waits for the run's end. */
    announce(worker, job, TOPIC_RUN_END, with_warnings(job, job->result));
}

static void work(void *opaque)
{
    struct worker *worker = opaque;
    uv_mutex_lock(&worker->mutex);
    while (worker->first || !worker->is_stopping) {
        struct job *job = worker->first;
        if (!job) {
            uv_cond_wait(&worker->wake, &worker->mutex);
            continue;
        }
        uv_mutex_unlock(&worker->mutex);
        (job->result ? pass_on : analyse)(worker, job);
        block_queue_free(&job->waiting);
        json_decref(job->labels);
        json_decref(job->settings);
        json_decref(job->warnings);
        uv_mutex_lock(&worker->mutex);
        worker->first = job->next;
        free(job);
    }
    uv_mutex_unlock(&worker->mutex);
}

static void on_news(uv_async_t *signal)
{
    struct worker *worker = signal->data;
    json_t *fresh = json_array();
    uv_mutex_lock(&worker->mutex);
    json_auto_t *news = worker->news;
    worker->news = fresh;
    uv_mutex_unlock(&worker->mutex);
    for (size_t i = 0; i < json_array_size(news); i += 2)
        worker->hook(worker->context, (enum topic)json_integer_value(json_array_get(news, i)),
                     json_array_get(news, i + 1));
}

struct worker *worker_start(uv_loop_t *loop, struct publisher *publisher, worker_hook *hook,
                            void *context)
{
    struct worker *worker = memory_new(1, sizeof *worker);
    *worker = (struct worker){publisher, hook, context, .news = json_array()};
    uv_async_init(loop, &worker->news_signal, on_news);
    worker->news_signal.data = worker;
    if (uv_mutex_init(&worker->mutex) != 0 || uv_cond_init(&worker->wake) != 0 ||
        uv_thread_create(&worker->thread, work, worker) != 0)
        memory_exhausted();
    return worker;
}

static void unlock_and_wake(struct worker *worker)
{
    uv_mutex_unlock(&worker->mutex);
    uv_cond_signal(&worker->wake);
}

void worker_stop(struct worker *worker)
{
    uv_mutex_lock(&worker->mutex);
    worker->is_stopping = true;
    unlock_and_wake(worker);
    uv_thread_join(&worker->thread);
    uv_cond_destroy(&worker->wake);
    uv_mutex_destroy(&worker->mutex);
    joint_runs_free(&worker->joint);
    json_decref(worker->news);
    handles_close_and_free(worker, HANDLES(&worker->news_signal));
}

void worker_begin_run(struct worker *worker, json_t *labels, json_t *settings,
                      const struct acquisition *acquisition, json_t *result)
{
    struct job *job = memory_new(1, sizeof *job);
    *job = (struct job){NULL, json_incref(labels), json_incref(settings), result, *acquisition};
    uv_mutex_lock(&worker->mutex);
    *(worker->first ? &worker->last->next : &worker->first) = job;
    worker->last = job;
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
