/* The thread that takes commands' edits, one at a time, and passes each to the commit thread in
 * steps so short that live runs never wait for it. */
#pragma once

#include "daemon/log/commit_thread.h"

/* Hooks run on the loop. */
struct edit_desk_listener {
    void *context;
    int64_t (*take_number)(void *context); /* For a new run. */

    /* Before the command hears of it. The edit has failed unless it `is_done`. */
    void (*ended)(void *context, const struct edit *edit);
};

struct edit_desk;

/* `log_path` is as sql_full_path gives it, and must outlive the desk. A socket that cannot be made
 * is only reported, since taking runs matters more. */
struct edit_desk *edit_desk_start(const char *log_path, struct commit_thread *committer,
                                  uv_loop_t *loop, struct edit_desk_listener listener);

/* An edit that is under way gets no answer, so that its command completes it later. No hook comes
 * afterwards, but the loop must run once more. */
void edit_desk_stop(struct edit_desk *desk);
