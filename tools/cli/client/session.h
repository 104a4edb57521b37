/* What the commands that talk to a daemon share. */
#pragma once

#include "daemon/command_line.h"
#include "proto/wire/client.h"

extern const struct flag session_flags[];

struct session {
    void *context;
    struct credentials control, publish;
};

/* Loads the keys that the flags name. On failure it holds nothing. */
bool session_open(struct session *session, const struct arguments *arguments, struct error *error);

/* Close every socket first. */
void session_close(struct session *session);

/* From this call on, SIGINT and SIGTERM only call session_stop. Any thread may ask about that. */
void session_catch_signals(void);
void session_stop(void);
bool session_should_stop(void);
