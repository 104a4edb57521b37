#include "daemon/run_gate.h"

#include <stdlib.h>

#include "daemon/analysis/block_queue.h"
#include "proto/memory.h"

enum {
    MOST_HELD_BYTES = 16 << 20
};

struct held_run {
    struct held_run *next;
    struct run_opening opening;
    struct block_queue blocks;
    bool has_ended;
    enum run_ending ending;
};

static void let_through(struct run_gate *gate)
{
    const struct run_sink sink = gate->sink;
    struct held_run *run = gate->first;
    gate->first = run->next;
    gate->held_bytes -= run->blocks.bytes;
    sink.begin(sink.context, run->opening);
    for (size_t i = 0; i < run->blocks.count; i++)
        sink.block(sink.context, &run->blocks.buffers[i].block);
    if (run->has_ended)
        sink.end(sink.context, run->ending);
    block_queue_free(&run->blocks);
    free(run);
}

void run_gate_retry(struct run_gate *gate)
{
    while (gate->first &&
           (gate->may_begin(gate->sink.context) || gate->held_bytes > MOST_HELD_BYTES))
        let_through(gate);
}

void run_gate_force(struct run_gate *gate)
{
    while (gate->first)
        let_through(gate);
}

static void on_begin(void *context, struct run_opening opening)
{
    struct run_gate *gate = context;
    struct held_run *run = memory_new(1, sizeof *run);
    run->opening = opening;
    *(gate->first ? &gate->last->next : &gate->first) = run;
    gate->last = run;
    run_gate_retry(gate);
}

static void on_block(void *context, const struct block *block)
{
    struct run_gate *gate = context;
    if (!gate->first) {
        gate->sink.block(gate->sink.context, block);
        return;
    }
    struct block_queue *blocks = &gate->last->blocks;
    gate->held_bytes -= blocks->bytes;
    block_queue_push(blocks, block);
    gate->held_bytes += blocks->bytes;
    run_gate_retry(gate);
}

static void on_end(void *context, enum run_ending ending)
{
    struct run_gate *gate = context;
    if (!gate->first) {
        gate->sink.end(gate->sink.context, ending);
        return;
    }
    gate->last->has_ended = true;
    gate->last->ending = ending;
}

struct run_sink run_gate_sink(struct run_gate *gate)
{
    return (struct run_sink){gate, on_begin, on_block, on_end};
}
