/* Stands between the run finder and its sink, and can make a run wait before it begins. */
#pragma once

#include "daemon/analysis/run_finder.h"

struct run_gate {
    struct run_sink sink;
    bool (*may_begin)(void *context); /* With the sink's context. */
    struct held_run *first, *last;
    size_t held_bytes;
};

/* For the finder. Memory is bounded: beyond that, runs go through without leave. */
struct run_sink run_gate_sink(struct run_gate *gate);

/* Lets through those that may now begin. */
void run_gate_retry(struct run_gate *gate);

/* Lets all through. */
void run_gate_force(struct run_gate *gate);
