#include "tools/cli/fit/solving.h"

#include <stdlib.h>
#include <unistd.h>
#include <uv.h>

#include "daemon/analysis/report.h"
#include "daemon/fit/trap/store.h"
#include "proto/memory.h"
#include "proto/text.h"

enum {
    LOOK_PERIOD_NS = 100 * 1000 * 1000
};

struct solving {
    const char *command_name;
    struct tpar_curves *curves;

    bool is_watched;
    uv_thread_t thread;
    uv_mutex_t mutex;
    uv_cond_t ended;
    bool has_ended; /* Under the mutex. */
};

static void watch(void *opaque)
{
    struct solving *solving = opaque;
    uv_mutex_lock(&solving->mutex);
    for (bool was_busy = false; !solving->has_ended;) {
        const bool is_busy = curves_progress(solving->curves).pending > 0;
        if (is_busy && !was_busy)
            text_report(
                solving->command_name,
                "solving this trap's escape curves; later fits will find them in the cache");
        was_busy = is_busy;
        uv_cond_timedwait(&solving->ended, &solving->mutex, LOOK_PERIOD_NS);
    }
    uv_mutex_unlock(&solving->mutex);
}

struct solving *solving_begin(const struct arguments *arguments)
{
    struct solving *solving = memory_new(1, sizeof *solving);
    *solving = (struct solving){arguments->command->name, tpar_curves_new(NULL)};
    if (!solving->curves || uv_mutex_init(&solving->mutex) != 0 ||
        uv_cond_init(&solving->ended) != 0)
        memory_exhausted();
    solving->is_watched =
        isatty(STDERR_FILENO) && uv_thread_create(&solving->thread, watch, solving) == 0;
    return solving;
}

struct tpar_curves *solving_curves(const struct solving *solving)
{
    return solving->curves;
}

void solving_end(struct solving *solving)
{
    uv_mutex_lock(&solving->mutex);
    solving->has_ended = true;
    uv_mutex_unlock(&solving->mutex);
    uv_cond_signal(&solving->ended);
    if (solving->is_watched)
        uv_thread_join(&solving->thread);
    if (curves_progress(solving->curves).cannot_write)
        text_report(solving->command_name, report_advice("cache_unwritable"));
    tpar_curves_free(solving->curves);
    uv_cond_destroy(&solving->ended);
    uv_mutex_destroy(&solving->mutex);
    free(solving);
}
