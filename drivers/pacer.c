#include "drivers/pacer.h"

#include <math.h>

#include "drivers/handles.h"
#include "proto/clock.h"
#include "proto/memory.h"

/* After this long the loop gets a turn at its other work. */
static const double TURN_s = 2e-3;

/* A sink that stays unready, as a disarmed one does, is asked less and less often. */
static const double SHORTEST_RETRY_s = 1e-3, LONGEST_RETRY_s = 50e-3;

struct pacer {
    struct sink sink;
    double (*step)(void *source);
    void *source;
    double speed, due_s;
    double zero_s, last_step_s; /* On the steady clock. */
    uv_timer_t timer;           /* Waits for the clock or the sink. */
    uv_idle_t idle;             /* Active while there is no need to wait. */
};

static double wait_s(const struct pacer *pacer, double now_s)
{
    const double early_s = pacer->zero_s + pacer->due_s / pacer->speed - now_s;
    if (early_s > 0)
        return early_s;
    if (pacer->sink.ready(pacer->sink.context))
        return 0;
    return fmin(fmax((now_s - pacer->last_step_s) / 20, SHORTEST_RETRY_s), LONGEST_RETRY_s);
}

static void take_turn(uv_idle_t *idle);

static void on_timer(uv_timer_t *timer)
{
    struct pacer *pacer = timer->data;
    take_turn(&pacer->idle);
}

static void take_turn(uv_idle_t *idle)
{
    struct pacer *pacer = idle->data;
    uv_idle_stop(idle);
    for (const double turn_end_s = clock_steady_s() + TURN_s; isfinite(pacer->due_s);) {
        const double now_s = clock_steady_s(), delay_s = wait_s(pacer, now_s);
        if (delay_s > 0) {
            uv_update_time(idle->loop);
            uv_timer_start(&pacer->timer, on_timer, (uint64_t)fmin(ceil(1e3 * delay_s), 1e9), 0);
            return;
        }
        if (now_s > turn_end_s) {
            uv_idle_start(idle, take_turn);
            return;
        }
        pacer->last_step_s = now_s;
        pacer->due_s = pacer->step(pacer->source);
    }
}

struct pacer *pacer_start(uv_loop_t *loop, struct sink sink, double speed, double first_due_s,
                          double (*step)(void *source), void *source)
{
    struct pacer *pacer = memory_new(1, sizeof *pacer);
    const double now_s = clock_steady_s();
    *pacer = (struct pacer){sink, step, source, speed, first_due_s, now_s, now_s};
    uv_timer_init(loop, &pacer->timer);
    uv_idle_init(loop, &pacer->idle);
    pacer->timer.data = pacer->idle.data = pacer;
    uv_idle_start(&pacer->idle, take_turn);
    return pacer;
}

void pacer_restart_clock(struct pacer *pacer)
{
    pacer->zero_s = clock_steady_s();
}

void pacer_close(struct pacer *pacer)
{
    if (pacer)
        handles_close_and_free(pacer, HANDLES(&pacer->timer, &pacer->idle));
}
