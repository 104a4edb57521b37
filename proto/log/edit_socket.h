/* The way from a command to the daemon that has its log: the Unix socket LOG-edits, which those can
 * use who may write the log. A connection carries one packet with an edit's file attached, so an
 * edit arrives whole or not at all, and then one packet in answer.
 *
 * `log_path` is as sql_full_path gives it. */
#pragma once

#include <sys/stat.h>

#include "proto/log/edit.h"

/* The command's side */

enum edit_delivery {
    EDIT_MADE,       /* Its `run` and `revision` are set. */
    EDIT_REFUSED,    /* The error says why. */
    EDIT_UNANSWERED, /* The daemon went away, and may have made any part of it. */
    EDIT_NO_DAEMON,
};

/* Waits for as long as the daemon takes. */
enum edit_delivery edit_socket_send(const char *log_path, struct edit *edit, struct error *error);

/* The daemon's side */

struct edit_socket {
    const char *log_path;
    int descriptor;    /* Negative while it is not listening. */
    struct stat bound; /* Zeros at first. */
};

/* Begins to listen, or does so again if the socket's file has gone, and keeps that file's
 * permissions those of the log. Only at first, when the caller surely has the log, does it take the
 * place of another listener. */
bool edit_socket_listen(struct edit_socket *socket, struct error *error);
void edit_socket_close(struct edit_socket *socket);

/* Gives a connection that has something to say, or -1. It waits for at most a second. */
int edit_socket_accept(const struct edit_socket *socket);

/* Call edit_free whether or not it succeeds. */
bool edit_socket_receive(int connection, struct edit *edit, struct error *error);

/* `failure` is NULL if the edit has been made. It never waits. */
void edit_socket_answer(int connection, const struct edit *edit, const struct error *failure);
