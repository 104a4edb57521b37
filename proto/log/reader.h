/* Reading the run log, also while it is being written. A reader never changes the log and holds no
 * lock between calls. Calls wait for the disk, and a reader belongs to one thread at a time.
 *
 * The caller owns the JSON that is returned. Messages begin with the log's path. */
#pragma once

#include "proto/log/run.h"

struct log_reader;

struct log_reader *log_reader_open(const char *path, struct error *error);

/* Reads the log and its rescue files as one, even if the log itself is gone. Results from a rescue
 * file are marked as below. */
struct log_reader *log_reader_open_with_rescues(const char *path, struct error *error);

/* Sets "stored" false, and names the file in "rescue_file" and "message". */
void log_mark_rescued(json_t *result, const char *rescue_path);

/* Accepts NULL. */
void log_reader_close(struct log_reader *reader);

/* A revision is 0 for the result that the run ended with, from 1 for refits, or one of these. */
enum {
    REVISION_FIRST = -1, /* The original, or the first refit of a run that has none. */
    REVISION_LATEST = -2,
};

enum {
    LOG_MOST_ESTIMATES = 2000
};

/* Zeros and NULL restrict nothing. */
struct log_page {
    int64_t first_run, last_run; /* Inclusive. */
    const char *shot_id;
    int64_t limit;
    bool newest_first;
};

/* An array with an object for each run: its result, and "run", "shot_id", "note", "started_s",
 * "ended_s", "driver", "program_version", "source", "replayed_run", "state", "raw_data", "stored",
 * "scan_count", "photon_count", "raw_bytes", "gap_count", "revision" and "latest_revision". Where
 * there is no such result, "revision" and the temperature are null and "status" says why.
 * A run without such a result has the "parameters" that it began with, if any.
 * Results of any age have "doubtful", and imported runs have their "source" as "file". */
json_t *log_reader_list(struct log_reader *reader, const struct log_page *page, int64_t revision,
                        struct error *error);

/* One such object. Fails if there is no such run. */
json_t *log_reader_result(struct log_reader *reader, int64_t run, int64_t revision,
                          struct error *error);

/* {SHOT_ID: the latest run that has it}. */
json_t *log_reader_shot_ids(struct log_reader *reader, struct error *error);

/* The "origin" of each result that a watched folder's file gave, with its "run", oldest first. */
json_t *log_reader_origins(struct log_reader *reader, struct error *error);

/* {"result", "settings", "gaps", "curve": null if there is none, "estimates": the live ones in
 * order, each with "time_s", thinned to at most LOG_MOST_ESTIMATES}. */
json_t *log_reader_details(struct log_reader *reader, int64_t run, int64_t revision,
                           struct error *error);

/* The settings behind a result. Revision 0, or one that does not exist, gives those recorded. */
json_t *log_reader_settings(struct log_reader *reader, int64_t run, int64_t revision,
                            struct error *error);

/* An array of {"first_scan", "end_scan", "cause"} in order. */
json_t *log_reader_gaps(struct log_reader *reader, int64_t run, struct error *error);

/* A place in a run's raw data:
 *
 *     for (log_reader_raw(reader, run, &raw, error); log_raw_remains(&raw);)
 *         if (log_raw_next(&raw, error)) use(&raw.buffer.block);
 *     log_raw_free(&raw); */
struct log_raw {
    struct acquisition acquisition;
    struct block_buffer buffer;

    struct sql *file;
    int64_t run, next_chunk, chunk_count;
    uint64_t end_scan;
};

/* Fails, leaving `raw` empty, if there is no such run or its raw data is gone. */
bool log_reader_raw(struct log_reader *reader, int64_t run, struct log_raw *raw,
                    struct error *error);
bool log_raw_remains(const struct log_raw *raw);

/* Reads the next chunk into raw->buffer. A damaged one fails, and is passed over. */
bool log_raw_next(struct log_raw *raw, struct error *error);
void log_raw_free(struct log_raw *raw);

/* Runs SQLite's check of the whole file, which reads all of it. */
bool log_reader_check_file(struct log_reader *reader, struct error *error);
