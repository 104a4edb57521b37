/* A run log that the page shows with no daemon. It is open only for the length of a call, so it may
 * be written, moved or replaced at any time. Any thread may call, and they read one at a time. */
#pragma once

#include "proto/log/reader.h"

struct archive;

/* Fails unless `path` is a run log. It must outlive the archive. */
struct archive *archive_open(const char *path, struct error *error);
void archive_close(struct archive *archive);

const char *archive_path(const struct archive *archive);

/* JSON text for the caller to free: {"version", "log": {"path", "has_writer", "trouble",
 * "unmerged"}}, and the latest "results" if they have changed since the caller's last `version`. */
char *archive_state(struct archive *archive, int64_t since_version);

/* As log_reader_list and log_reader_details. */
json_t *archive_list(struct archive *archive, const struct log_page *page, int64_t revision,
                     struct error *error);
json_t *archive_details(struct archive *archive, int64_t run, int64_t revision,
                        struct error *error);
