#include "daemon/log/tally_keeper.h"

#include <stdbool.h>
#include <stdlib.h>
#include <uv.h>

#include "proto/log/tally.h"
#include "proto/memory.h"

enum {
    PATIENCE_NS = 50 * 1000 * 1000,
    LOOK_NS = 250 * 1000 * 1000,
};

struct tally_keeper {
    char *log_path;
    uv_thread_t thread;

    uv_mutex_t mutex; /* Guards all that follows. */
    uv_cond_t wake, progress;
    struct tally tally;
    int64_t last_kept_run;
    bool has_news, is_stopping;
};

static void work(void *opaque)
{
    struct tally_keeper *keeper = opaque;
    uv_mutex_lock(&keeper->mutex);
    for (bool is_last = false; !is_last;) {
        if (!keeper->has_news)
            uv_cond_timedwait(&keeper->wake, &keeper->mutex, LOOK_NS);
        const struct tally tally = keeper->tally;
        is_last = keeper->is_stopping;
        keeper->has_news = false;
        uv_mutex_unlock(&keeper->mutex);
        tally_write(keeper->log_path, tally);
        uv_mutex_lock(&keeper->mutex);
        keeper->last_kept_run = tally.last_announced_run;
        uv_cond_signal(&keeper->progress);
    }
    uv_mutex_unlock(&keeper->mutex);
}

struct tally_keeper *tally_keeper_start(const char *log_path, int64_t last_run)
{
    struct tally_keeper *keeper = memory_new(1, sizeof *keeper);
    *keeper = (struct tally_keeper){memory_copy_text(log_path), .tally = {last_run, last_run},
                                    .last_kept_run = last_run};
    tally_write(log_path, keeper->tally);
    if (uv_mutex_init(&keeper->mutex) != 0 || uv_cond_init(&keeper->wake) != 0 ||
        uv_cond_init(&keeper->progress) != 0 ||
        uv_thread_create(&keeper->thread, work, keeper) != 0)
        memory_exhausted();
    return keeper;
}

static void wake(struct tally_keeper *keeper)
{
    keeper->has_news = true;
    uv_cond_signal(&keeper->wake);
}

void tally_keeper_stop(struct tally_keeper *keeper)
{
    uv_mutex_lock(&keeper->mutex);
    keeper->is_stopping = true;
    wake(keeper);
    uv_mutex_unlock(&keeper->mutex);
    uv_thread_join(&keeper->thread);
    uv_cond_destroy(&keeper->progress);
    uv_cond_destroy(&keeper->wake);
    uv_mutex_destroy(&keeper->mutex);
    free(keeper->log_path);
    free(keeper);
}

void tally_keeper_announce(struct tally_keeper *keeper, int64_t run)
{
    uv_mutex_lock(&keeper->mutex);
    bool is_stalled = keeper->last_kept_run < keeper->tally.last_announced_run;
    if (run > keeper->tally.last_announced_run)
        keeper->tally.last_announced_run = run;
    wake(keeper);
    while (!is_stalled && keeper->last_kept_run < run)
        is_stalled = uv_cond_timedwait(&keeper->progress, &keeper->mutex, PATIENCE_NS) != 0;
    uv_mutex_unlock(&keeper->mutex);
}

void tally_keeper_note_written(struct tally_keeper *keeper, int64_t run)
{
    uv_mutex_lock(&keeper->mutex);
    if (run > keeper->tally.last_written_run)
        keeper->tally.last_written_run = run;
    uv_mutex_unlock(&keeper->mutex);
}
