#include "tools/cli/client/session.h"

#include <signal.h>
#include <stdatomic.h>
#include <zmq.h>

const struct flag session_flags[] = {
    {"server-key", "FILE", "the daemon's public key, if it uses CURVE"},
    {"key", "FILE", "this client's secret key"},
    {"plain-publish", NULL, "use the keys for control only"},
    {NULL},
};

static atomic_bool should_stop;

bool session_open(struct session *session, const struct arguments *arguments, struct error *error)
{
    *session = (struct session){0};
    if (!client_load_credentials(arguments_value(arguments, "server-key"),
                                 arguments_value(arguments, "key"), &session->control, error))
        return false;
    if (!arguments_value(arguments, "plain-publish"))
        session->publish = session->control;
    session->context = zmq_ctx_new();
    return session->context || FAIL(error, "cannot start ZeroMQ: %s", zmq_strerror(zmq_errno()));
}

void session_close(struct session *session)
{
    zmq_ctx_term(session->context);
}

void session_stop(void)
{
    should_stop = true;
}

static void on_signal(int number)
{
    (void)number;
    session_stop();
}

void session_catch_signals(void)
{
    const struct sigaction action = {.sa_handler = on_signal};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
}

bool session_should_stop(void)
{
    return should_stop;
}
