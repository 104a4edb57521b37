#include "daemon/log/edit_desk.h"

#include <poll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "drivers/handles.h"
#include "proto/log/edit_socket.h"
#include "proto/memory.h"
#include "proto/text.h"

enum {
    LOOK_MS = 1000
};

enum errand {
    ERRAND_NONE,
    ERRAND_TAKE_NUMBER,
    ERRAND_TELL_END,
};

struct edit_desk {
    struct commit_thread *committer;
    struct edit_desk_listener listener;
    uv_thread_t thread;
    uv_async_t errand_signal;
    int stop_signal;

    /* The thread's own. */
    struct edit_socket socket;
    bool has_complained;
    struct edit edit; /* But the loop's during an errand. */

    uv_mutex_t mutex; /* Guards all that follows. */
    uv_cond_t errand_done;
    enum errand errand;
    bool is_stopping;
};

static void run_errand(uv_async_t *signal)
{
    struct edit_desk *desk = signal->data;
    uv_mutex_lock(&desk->mutex);
    if (desk->errand == ERRAND_TAKE_NUMBER)
        desk->edit.run = desk->listener.take_number(desk->listener.context);
    else if (desk->errand == ERRAND_TELL_END)
        desk->listener.ended(desk->listener.context, &desk->edit);
    desk->errand = ERRAND_NONE;
    uv_cond_signal(&desk->errand_done);
    uv_mutex_unlock(&desk->mutex);
}

/* False if the desk is stopping. */
static bool ask_loop(struct edit_desk *desk, enum errand errand)
{
    uv_mutex_lock(&desk->mutex);
    desk->errand = errand;
    if (errand != ERRAND_NONE)
        uv_async_send(&desk->errand_signal);
    while (desk->errand != ERRAND_NONE && !desk->is_stopping)
        uv_cond_wait(&desk->errand_done, &desk->mutex);
    const bool goes_on = !desk->is_stopping;
    uv_mutex_unlock(&desk->mutex);
    return goes_on;
}

static void make_and_answer(struct edit_desk *desk, int connection)
{
    struct edit *edit = &desk->edit;
    struct error error;
    while (commit_thread_step_edit(desk->committer, edit, &error) && !edit->is_done)
        if (!ask_loop(desk, edit_lacks_number(edit) ? ERRAND_TAKE_NUMBER : ERRAND_NONE))
            return;
    if (edit->kind != EDIT_NOTHING)
        ask_loop(desk, ERRAND_TELL_END);
    if (!edit->is_done && edit->kind == EDIT_ADD_RUN && edit->run)
        error_prefix(&error, "run %lld is given up", (long long)edit->run);
    edit_socket_answer(connection, edit, edit->is_done ? NULL : &error);
}

static void serve(struct edit_desk *desk)
{
    const int connection = edit_socket_accept(&desk->socket);
    if (connection < 0)
        return;
    struct error error;
    if (edit_socket_receive(connection, &desk->edit, &error))
        make_and_answer(desk, connection);
    else
        edit_socket_answer(connection, &desk->edit, &error);
    edit_free(&desk->edit);
    close(connection);
}

static void keep_listening(struct edit_desk *desk)
{
    struct error error;
    const bool is_listening = edit_socket_listen(&desk->socket, &error);
    if (!is_listening && !desk->has_complained)
        text_report("tpard: import, refit and prune cannot reach this daemon", error.message);
    desk->has_complained = !is_listening;
}

static void work(void *opaque)
{
    struct edit_desk *desk = opaque;
    while (ask_loop(desk, ERRAND_NONE)) {
        keep_listening(desk);
        struct pollfd events[] = {{desk->socket.descriptor, POLLIN}, {desk->stop_signal, POLLIN}};
        if (poll(events, COUNT_OF(events), LOOK_MS) > 0 && !events[1].revents)
            serve(desk);
    }
}

struct edit_desk *edit_desk_start(const char *log_path, struct commit_thread *committer,
                                  uv_loop_t *loop, struct edit_desk_listener listener)
{
    struct edit_desk *desk = memory_new(1, sizeof *desk);
    *desk = (struct edit_desk){committer, listener, .stop_signal = eventfd(0, EFD_CLOEXEC),
                               .socket = {log_path, -1}};
    uv_async_init(loop, &desk->errand_signal, run_errand);
    desk->errand_signal.data = desk;
    keep_listening(desk);
    if (desk->stop_signal < 0 || uv_mutex_init(&desk->mutex) != 0 ||
        uv_cond_init(&desk->errand_done) != 0 || uv_thread_create(&desk->thread, work, desk) != 0)
        memory_exhausted();
    return desk;
}

void edit_desk_stop(struct edit_desk *desk)
{
    uv_mutex_lock(&desk->mutex);
    desk->is_stopping = true;
    uv_cond_signal(&desk->errand_done);
    uv_mutex_unlock(&desk->mutex);
    eventfd_write(desk->stop_signal, 1);
    uv_thread_join(&desk->thread);
    edit_socket_close(&desk->socket);
    close(desk->stop_signal);
    uv_cond_destroy(&desk->errand_done);
    uv_mutex_destroy(&desk->mutex);
    handles_close_and_free(desk, HANDLES(&desk->errand_signal));
}
