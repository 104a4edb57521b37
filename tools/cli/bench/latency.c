/* The benchmark of the time from a block to its estimate at a subscriber, over loopback TCP. */
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <uv.h>
#include <zmq.h>

#include "proto/clock.h"
#include "proto/memory.h"
#include "proto/wire/wire.h"
#include "tools/cli/bench/tape.h"

enum {
    CYCLES = 4,
    BLOCK_SCANS = 100,  /* A millisecond. */
    MOST_COUNTS = 1024, /* The window holds about this many. */
    MOST_SAMPLES = CYCLES * MOST_COUNTS,
    BARE_SAMPLES = 2000,
    MESSAGE_BYTES = 4096,
};

struct listener {
    void *context, *socket;
    uv_thread_t thread;
    atomic_bool should_stop;

    /* When the block with each count of each run was handed over. */
    _Atomic double sent_s[CYCLES][MOST_COUNTS];
    size_t cycle_scans, cycle, count;

    double delays_s[MOST_SAMPLES];
    size_t delay_count, latest_bytes;
};

/* Until the window is full, an estimate uses every count so far, and so names its block. */
static void note_delay(struct listener *listener, const char *text, size_t bytes, double now_s)
{
    json_auto_t *message = json_loadb(text, bytes, 0, NULL);
    const size_t run = json_integer_value(json_object_get(message, "run"));
    const size_t count = json_integer_value(json_object_get(message, "counts_used"));
    if (run - 1 >= CYCLES || count - 1 >= MOST_COUNTS || listener->delay_count == MOST_SAMPLES ||
        !memmem(text, bytes, "window_incomplete", strlen("window_incomplete")))
        return;
    listener->delays_s[listener->delay_count++] = now_s - listener->sent_s[run - 1][count - 1];
    listener->latest_bytes = bytes;
}

static void listen_until_stopped(void *opaque)
{
    struct listener *listener = opaque;
    while (!listener->should_stop) {
        char text[MESSAGE_BYTES];
        if (zmq_recv(listener->socket, text, sizeof text, 0) < 0)
            continue;
        const int bytes = zmq_recv(listener->socket, text, sizeof text, 0);
        const double now_s = clock_steady_s();
        if (bytes > 0 && bytes <= MESSAGE_BYTES)
            note_delay(listener, text, bytes, now_s);
    }
}

static void start_listening(void *opaque, const char *endpoint)
{
    struct listener *listener = opaque;
    listener->context = zmq_ctx_new();
    listener->socket = zmq_socket(listener->context, ZMQ_SUB);
    wire_set_option(listener->socket, ZMQ_RCVTIMEO, 100);
    wire_set_option(listener->socket, ZMQ_LINGER, 0);
    zmq_setsockopt(listener->socket, ZMQ_SUBSCRIBE, "estimate", strlen("estimate"));
    zmq_connect(listener->socket, endpoint);
    if (uv_thread_create(&listener->thread, listen_until_stopped, listener) != 0)
        memory_exhausted();
    uv_sleep(200); /* For the subscription to take effect. */
}

static void stop_listening(struct listener *listener)
{
    if (!listener->context)
        return;
    listener->should_stop = true;
    uv_thread_join(&listener->thread);
    zmq_close(listener->socket);
    zmq_ctx_term(listener->context);
}

static void note_block(void *opaque, const struct block *block)
{
    struct listener *listener = opaque;
    const size_t cycle = block->first_scan / listener->cycle_scans;
    if (cycle != listener->cycle)
        listener->count = 0;
    listener->cycle = cycle;
    const double now_s = clock_steady_s();
    for (size_t i = 0; i < block->photon_count && listener->count < MOST_COUNTS; i++)
        listener->sent_s[cycle][listener->count++] = now_s;
}

/* Messages as long as estimates and as far apart as blocks, so that threads sleep as deeply. */
static void send_bare_messages(struct listener *listener, size_t bytes)
{
    void *context = zmq_ctx_new(), *socket = zmq_socket(context, ZMQ_PUB);
    char endpoint[64] = "", text[MESSAGE_BYTES + 1];
    zmq_bind(socket, "tcp://127.0.0.1:*");
    zmq_getsockopt(socket, ZMQ_LAST_ENDPOINT, endpoint, &(size_t){sizeof endpoint});
    start_listening(listener, endpoint);
    for (size_t i = 0; i < BARE_SAMPLES; i++, uv_sleep(1)) {
        const size_t cycle = i / MOST_COUNTS, count = i % MOST_COUNTS;
        memset(text, ' ', sizeof text);
        text[snprintf(text, sizeof text,
                      "{\"run\":%zu,\"counts_used\":%zu,\"window_incomplete\":1}", cycle + 1,
                      count + 1)] = ' ';
        listener->sent_s[cycle][count] = clock_steady_s();
        wire_send(socket, "estimate", strlen("estimate"), ZMQ_SNDMORE);
        wire_send(socket, text, bytes, 0);
    }
    stop_listening(listener);
    zmq_close(socket);
    zmq_ctx_term(context);
}

static double delay_s(struct listener *listener, double share)
{
    return bench_quantile(listener->delays_s, listener->delay_count, share);
}

static bool compare(struct bench *bench, struct tape *tape, struct listener *ours,
                    struct listener *bare, struct error *error)
{
    ours->cycle_scans = tape->cycle.block.scan_count;
    struct playback playback = {tape, BLOCK_SCANS, CYCLES, 1, start_listening, note_block, ours};
    const bool is_played = tape_play(bench, &playback, error);
    stop_listening(ours);
    if (!is_played)
        return false;
    send_bare_messages(bare, ours->latest_bytes);
    if (ours->delay_count == 0 || bare->delay_count == 0)
        return FAIL(error, "no message reached the subscriber");
    json_t *row = bench_add_row(bench, "from a block to its estimate at a subscriber",
                                delay_s(ours, 0.5), "a bare message", delay_s(bare, 0.5));
    json_object_set_new(row, "details",
                        json_pack("{sf sf sI}", "p99_s", delay_s(ours, 0.99), "baseline_p99_s",
                                  delay_s(bare, 0.99), "estimates", (json_int_t)ours->delay_count));
    return true;
}

bool bench_latency(struct bench *bench, struct error *error)
{
    struct tape tape;
    struct listener *listeners = memory_new(2, sizeof *listeners);
    const bool is_done = tape_record(&tape, WORDS("sim.ramp=demo", "sim.idle=20ms"), error) &&
                         compare(bench, &tape, &listeners[0], &listeners[1], error);
    block_buffer_free(&tape.cycle);
    free(listeners);
    return is_done;
}
