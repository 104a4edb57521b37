#include "proto/log/edit_socket.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "proto/text.h"

enum {
    PACKET_BYTES = 8192,
    SILENCE_MS = 1000,
};

union attachment {
    struct cmsghdr header;
    char bytes[CMSG_SPACE(sizeof(int))];
};

static const char *socket_path(const char *log_path, char path[PATH_MAX])
{
    snprintf(path, PATH_MAX, "%s-edits", log_path);
    return path;
}

/* An address holds only 107 bytes, so it names a descriptor in place of a path. */
static struct sockaddr_un address_of(int descriptor, const char *rest)
{
    struct sockaddr_un address = {AF_UNIX};
    snprintf(address.sun_path, sizeof address.sun_path, "/proc/self/fd/%d%s", descriptor, rest);
    return address;
}

static void close_keeping_errno(int descriptor)
{
    const int cause = errno;
    if (descriptor >= 0)
        close(descriptor);
    errno = cause;
}

/* -1 with errno set on failure. */
static int connect_to(const char *path, int flags)
{
    const int file = open(path, O_PATH | O_CLOEXEC);
    if (file < 0)
        return -1;
    const struct sockaddr_un address = address_of(file, "");
    const int connection = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | flags, 0);
    const bool is_connected =
        connection >= 0 &&
        TEMP_FAILURE_RETRY(connect(connection, (const void *)&address, sizeof address)) == 0;
    close_keeping_errno(file);
    if (!is_connected)
        close_keeping_errno(connection);
    return is_connected ? connection : -1;
}

/* `file` is attached unless it is negative. */
static bool send_packet(int connection, const json_t *json, int file, int flags)
{
    char text[PACKET_BYTES];
    struct iovec part = {text, json_dumpb(json, text, sizeof text, JSON_COMPACT)};
    struct msghdr message = {.msg_iov = &part, .msg_iovlen = 1};
    union attachment attachment = {0};
    if (file >= 0) {
        attachment.header = (struct cmsghdr){
            .cmsg_len = CMSG_LEN(sizeof file), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS};
        memcpy(CMSG_DATA(&attachment.header), &file, sizeof file);
        message.msg_control = &attachment;
        message.msg_controllen = sizeof attachment;
    }
    return part.iov_len <= sizeof text &&
           TEMP_FAILURE_RETRY(sendmsg(connection, &message, MSG_NOSIGNAL | flags)) > 0;
}

static enum edit_delivery await_answer(int connection, struct edit *edit, struct error *error)
{
    char text[PACKET_BYTES];
    const ssize_t count = TEMP_FAILURE_RETRY(recv(connection, text, sizeof text, 0));
    json_auto_t *answer = count > 0 ? json_loadb(text, (size_t)count, 0, NULL) : NULL;
    const char *message;
    json_int_t run, revision;
    if (json_unpack(answer, "{ss}", "message", &message) == 0) {
        error_set(error, "%s", message);
        return EDIT_REFUSED;
    }
    if (json_unpack(answer, "{sI sI}", "run", &run, "revision", &revision) != 0)
        return EDIT_UNANSWERED;
    edit->run = run;
    edit->revision = revision;
    return EDIT_MADE;
}

enum edit_delivery edit_socket_send(const char *log_path, struct edit *edit, struct error *error)
{
    char path[PATH_MAX];
    const int connection = connect_to(socket_path(log_path, path), 0);
    if (connection < 0) {
        const int cause = errno;
        error_set(error, "%s: %s", path, strerror(cause));
        if (cause != EACCES || log_lock_holder(log_path) != LOG_DAEMON)
            return EDIT_NO_DAEMON;
        error_prefix(error, "tpard changes its log only for those who may write that file");
        return EDIT_REFUSED;
    }
    json_auto_t *packet = json_pack("{ss sI sb}", "program_version", TPAR_VERSION, "raw_bytes",
                                    (json_int_t)edit->raw_bytes, "repeated", edit->is_repeated);
    const enum edit_delivery delivery = send_packet(connection, packet, edit->file, 0)
                                            ? await_answer(connection, edit, error)
                                            : EDIT_UNANSWERED;
    close(connection);
    return delivery;
}

static bool is_in_place(const struct edit_socket *socket, const char *path)
{
    struct stat named;
    return socket->descriptor >= 0 && lstat(path, &named) == 0 &&
           named.st_dev == socket->bound.st_dev && named.st_ino == socket->bound.st_ino;
}

/* To connect takes the right to write. Only root can give a file away, as SQLite does its WAL. */
static bool follow_permissions(struct edit_socket *socket, const char *path)
{
    struct stat log = {.st_uid = geteuid(), .st_gid = getegid()}, *own = &socket->bound;
    stat(socket->log_path, &log);
    if (lstat(path, own) != 0)
        return false;
    if (geteuid() == 0 && (own->st_uid != log.st_uid || own->st_gid != log.st_gid) &&
        lchown(path, log.st_uid, log.st_gid) == 0)
        own->st_gid = log.st_gid;
    const mode_t mode = S_IRUSR | S_IWUSR | (log.st_mode & S_IWOTH) |
                        (log.st_mode & (own->st_gid == log.st_gid ? S_IWGRP : 0));
    return (own->st_mode & ALLPERMS) == mode || chmod(path, mode) == 0;
}

/* A daemon that lost an earlier log of this name may still be listening. */
static bool is_free(const struct edit_socket *socket, const char *path)
{
    struct stat status;
    if (lstat(path, &status) != 0)
        return true;
    const int connection = connect_to(path, SOCK_NONBLOCK);
    const bool has_listener = connection >= 0 || errno == EAGAIN;
    close_keeping_errno(connection);
    errno = EEXIST;
    return S_ISSOCK(status.st_mode) && (!has_listener || !socket->bound.st_ino);
}

/* Under a short name first, as the log's own may be too long for an address. */
static bool bind_beside(struct edit_socket *own, const char *path)
{
    char folder_path[PATH_MAX], name[32];
    snprintf(folder_path, sizeof folder_path, "%.*s.", (int)(basename(path) - path), path);
    snprintf(name, sizeof name, "/.tpar-edits-%d", (int)getpid());
    const int folder = open(folder_path, O_PATH | O_DIRECTORY | O_CLOEXEC);
    if (folder < 0)
        return false;
    const struct sockaddr_un address = address_of(folder, name);
    unlink(address.sun_path);
    own->descriptor = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    const bool is_bound = own->descriptor >= 0 &&
                          bind(own->descriptor, (const void *)&address, sizeof address) == 0 &&
                          follow_permissions(own, address.sun_path) &&
                          listen(own->descriptor, SOMAXCONN) == 0 &&
                          rename(address.sun_path, path) == 0;
    const int cause = errno;
    unlink(address.sun_path);
    close(folder);
    errno = cause;
    return is_bound;
}

bool edit_socket_listen(struct edit_socket *socket, struct error *error)
{
    char path[PATH_MAX];
    if (is_in_place(socket, socket_path(socket->log_path, path)) &&
        follow_permissions(socket, path))
        return true;
    edit_socket_close(socket);
    if (is_free(socket, path) && bind_beside(socket, path))
        return true;
    error_set(error, "%s: %s", path, strerror(errno));
    edit_socket_close(socket);
    return false;
}

void edit_socket_close(struct edit_socket *socket)
{
    char path[PATH_MAX];
    if (is_in_place(socket, socket_path(socket->log_path, path)))
        unlink(path);
    if (socket->descriptor >= 0)
        close(socket->descriptor);
    socket->descriptor = -1;
}

int edit_socket_accept(const struct edit_socket *socket)
{
    const int connection = accept4(socket->descriptor, NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK);
    if (connection < 0 || poll(&(struct pollfd){connection, POLLIN}, 1, SILENCE_MS) == 1)
        return connection;
    close(connection);
    return -1;
}

/* `*file` is -1 unless one is attached. */
static json_t *receive_packet(int connection, int *file)
{
    char text[PACKET_BYTES];
    union attachment attachment = {0};
    /* The kernel closes any descriptors for which there is no room. */
    struct msghdr message = {.msg_iov = &(struct iovec){text, sizeof text},
                             .msg_iovlen = 1,
                             .msg_control = &attachment,
                             .msg_controllen = CMSG_LEN(sizeof *file)};
    const ssize_t count = recvmsg(connection, &message, MSG_CMSG_CLOEXEC);
    *file = -1;
    if (count >= 0 && attachment.header.cmsg_type == SCM_RIGHTS &&
        attachment.header.cmsg_len == CMSG_LEN(sizeof *file))
        memcpy(file, CMSG_DATA(&attachment.header), sizeof *file);
    return count > 0 ? json_loadb(text, (size_t)count, 0, NULL) : NULL;
}

bool edit_socket_receive(int connection, struct edit *edit, struct error *error)
{
    *edit = (struct edit){0};
    json_auto_t *packet = receive_packet(connection, &edit->file);
    const char *version = json_string_value(json_object_get(packet, "program_version"));
    /* The log says which version gave each result, and the writer puts down its own. */
    if (version && strcmp(version, TPAR_VERSION) != 0)
        return FAIL(error,
                    "the tpard that has this log is version " TPAR_VERSION
                    ", and this tpar is %.32s; restart tpard after an upgrade",
                    version);
    if (!(version || FAIL(error, "it is not from tpar")) ||
        !edit_read(edit, edit->file, json_integer_value(json_object_get(packet, "raw_bytes")),
                   error)) {
        error_prefix(error, "the change is malformed");
        return false;
    }
    edit->is_repeated = json_is_true(json_object_get(packet, "repeated"));
    return true;
}

void edit_socket_answer(int connection, const struct edit *edit, const struct error *failure)
{
    json_auto_t *answer = failure ? json_pack("{so}", "message", text_to_json(failure->message))
                                  : json_pack("{sI sI}", "run", (json_int_t)edit->run, "revision",
                                              (json_int_t)edit->revision);
    send_packet(connection, answer, -1, MSG_DONTWAIT);
}
