#include "tools/cli/study/workers.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
#include <uv.h>

#include "proto/memory.h"

struct work {
    const struct plan *plan;
    struct trial *trials;
    size_t first, end;
    atomic_size_t next;
};

static bool run_next(struct work *work)
{
    const size_t number = atomic_fetch_add(&work->next, 1);
    if (number < work->end)
        work->trials[number] = trial_run(work->plan, number);
    return number < work->end;
}

static void *run_all(void *work)
{
    while (run_next(work))
        continue;
    return NULL;
}

/* A terminal gets one line, rewritten; a log gets a line now and then. */
static void run_all_with_progress(struct work *work)
{
    const bool is_terminal = isatty(STDERR_FILENO);
    const double pause_s = is_terminal ? 0.25 : 5, total = work->end - work->first;
    const uint64_t start_ns = uv_hrtime();
    double reported_s = 0;
    while (run_next(work)) {
        const double elapsed_s = 1e-9 * (uv_hrtime() - start_ns);
        const double done = atomic_load(&work->next) - work->first;
        if (elapsed_s < reported_s + pause_s || done > total)
            continue;
        reported_s = elapsed_s;
        fprintf(stderr, "tpar study: %.0f%% of %.0f shots, about %.0f s left%s", 100 * done / total,
                total, elapsed_s * (total - done) / done, is_terminal ? "\033[K\r" : "\n");
    }
    fprintf(stderr, "tpar study: %.0f shots in %.1f s%s\n", total, 1e-9 * (uv_hrtime() - start_ns),
            is_terminal ? "\033[K" : "");
}

size_t workers_available(void)
{
    return uv_available_parallelism();
}

void workers_run(const struct plan *plan, size_t first, size_t end, size_t thread_count,
                 struct trial *trials)
{
    struct work work = {plan, trials, first, end, first};
    pthread_t *helpers = memory_new(thread_count, sizeof *helpers);
    size_t helper_count = 0;
    /* If the system refuses a thread, the others do its share. */
    while (helper_count + 1 < thread_count &&
           pthread_create(&helpers[helper_count], NULL, run_all, &work) == 0)
        helper_count++;
    run_all_with_progress(&work);
    while (helper_count > 0)
        pthread_join(helpers[--helper_count], NULL);
    free(helpers);
}
