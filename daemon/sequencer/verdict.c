#include "daemon/sequencer/verdict.h"

#include <string.h>

#include "daemon/analysis/report.h"
#include "daemon/sequencer/next_run.h"
#include "proto/log/reader.h"

static bool are_same(const char *first, const char *second)
{
    return first && second ? strcmp(first, second) == 0 : first == second;
}

static bool has_text(const json_t *result, const char *key, const char *text)
{
    return are_same(json_string_value(json_object_get(result, key)), text);
}

bool verdict_is_empty(const json_t *result)
{
    const bool is_noise = report_has_warning(result, "counts_without_run") &&
                          !json_is_number(json_object_get(result, "temperature_K"));
    return has_text(result, "status", "no_signal") || has_text(result, "status", "ramp_stuck") ||
           is_noise || json_is_true(json_object_get(result, "file_is_empty"));
}

/* How many bookings, from the first, are behind us if this run is in the log. */
static size_t count_used(const struct bookings *bookings, const json_t *run)
{
    const char *shot_id = next_run_shot_id(run);
    const int64_t number = json_integer_value(json_object_get(run, "run"));
    for (size_t i = 0; i < (shot_id ? bookings->count : 1); i++)
        if (number >= bookings->each[i].first_run &&
            are_same(next_run_shot_id(bookings->each[i].said), shot_id))
            return shot_id || !verdict_is_empty(run) ? i + 1 : 0;
    return 0;
}

static void review_run(struct bookings *bookings, json_t *run, struct recorder *recorder)
{
    const int64_t number = json_integer_value(json_object_get(run, "run"));
    const bool is_import = has_text(run, "driver", "file") && !json_object_get(run, "origin") &&
                           has_text(run, "state", "complete");
    if (is_import)
        return;
    size_t used = count_used(bookings, run);
    if (number == booking_last_empty_run(bookings->each)) {
        used = next_run_shot_id(run) &&
               has_text(run, "shot_id", next_run_shot_id(bookings->each[0].said));
        history_add(&recorder->history, TOPIC_RUN_END, run); /* It may yet be the answer. */
    }
    /* A file whose run was cut off is taken again. */
    if (used && has_text(run, "driver", "file") && !json_object_get(run, "origin"))
        recorder_name_run(recorder, number, NULL);
    else
        while (used-- > 0)
            bookings_drop_first(bookings);
}

bool verdict_review_log(struct bookings *bookings, const char *log_path, struct recorder *recorder,
                        struct error *error)
{
    if (bookings->count == 0)
        return true;
    const int64_t empty_run = booking_last_empty_run(bookings->each);
    const struct log_page page = {empty_run ? empty_run : bookings->each[0].first_run};
    struct log_reader *reader = log_reader_open_with_rescues(log_path, error);
    json_auto_t *runs = reader ? log_reader_list(reader, &page, 0, error) : NULL;
    log_reader_close(reader);

    for (size_t i = 0; i < json_array_size(runs) && bookings->count > 0; i++)
        review_run(bookings, json_array_get(runs, i), recorder);

    /* The log may be another, or have lost its last run. */
    const int64_t next_run = log_writer_next_run(recorder->log);
    for (size_t i = 0; i < bookings->count; i++) {
        if (!history_result(&recorder->history, booking_last_empty_run(&bookings->each[i])))
            json_array_clear(bookings->each[i].empty_runs);
        bookings->each[i].first_run = next_run;
    }
    return runs;
}
