#include "tools/cli/dashboard/scan_job.h"

#include "proto/clock.h"
#include "proto/text.h"
#include "tools/cli/dashboard/listing.h"

enum {
    MOST_RUNS = 20000 /* Their results take some 150 MB. */
};

static json_t *list_runs(const struct scan_job *job, struct error *error)
{
    json_auto_t *entries = json_array();
    int64_t before = job->last_run > 0 && job->last_run < INT64_MAX ? job->last_run + 1 : 0;
    for (size_t count = LISTING_RUNS;
         count == LISTING_RUNS && (!before || before > job->first_run);) {
        json_auto_t *reply = tab_runs(job->tab, before, job->revision, error);
        const json_t *runs = json_object_get(reply, "runs");
        const char *message = json_string_value(json_object_get(reply, "message"));
        if (message)
            error_set(error, "%s", message);
        if (!reply || message)
            return NULL;
        count = json_array_size(runs);
        for (size_t i = 0; i < count; i++) {
            before = json_integer_value(json_object_get(json_array_get(runs, i), "run"));
            if (before >= job->first_run)
                json_array_append(entries, json_array_get(runs, i));
        }
        if (json_array_size(entries) > MOST_RUNS) {
            error_set(error, "this range has more than %d runs; use tpar scan", MOST_RUNS);
            return NULL;
        }
    }
    return listing_of_ended(entries);
}

json_t *scan_job_run(const struct scan_job *job, struct scanner *scanner, double *listing_s)
{
    struct error error, no_raw_data;
    const double started_s = clock_steady_s();
    json_auto_t *entries = list_runs(job, &error);
    *listing_s = clock_steady_s() - started_s;
    if (!entries)
        return json_pack("{s{} sn so}", "parameters", "scan", "message",
                         text_to_json(error.message));
    struct log_reader *reader = tab_open_log(job->tab, &no_raw_data);
    json_t *scan = scanner_scan(scanner, reader, entries, job->parameter, NULL, &error);
    json_t *answer = json_pack("{so so? so so}", "parameters", parameter_units(entries), "scan",
                               scan, "message", text_to_json(scan ? NULL : error.message),
                               "no_raw_data", text_to_json(reader ? NULL : no_raw_data.message));
    json_object_set(answer, "last_run",
                    json_object_get(json_array_get(entries, json_array_size(entries) - 1), "run"));
    log_reader_close(reader);
    return answer;
}
