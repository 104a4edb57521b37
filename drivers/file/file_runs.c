#include "drivers/file/file_runs.h"

#include <stdlib.h>
#include <string.h>

#include "drivers/file/notes.h"
#include "proto/memory.h"

static struct file_run *append(struct file_runs *runs, struct file_run run)
{
    runs->each = memory_reserve(runs->each, &runs->capacity, runs->count + 1, sizeof run);
    runs->each[runs->count] = run;
    return &runs->each[runs->count++];
}

struct file_run *file_runs_add(struct file_runs *runs, const struct acquisition *acquisition,
                               const struct block *block, const struct settings *settings)
{
    struct file_run *run =
        append(runs, (struct file_run){*acquisition, .settings = settings_copy(settings),
                                       .facts = json_pack("{s[]}", "warnings")});
    block_buffer_append(&run->data, block);
    return run;
}

void file_runs_add_failure(struct file_runs *runs, const struct settings *settings,
                           const struct error *cause)
{
    /* Every run has clocks in the log, though these never tick. */
    const struct acquisition none = {DETECTOR_COUNTS, .scan_period_s = 1,
                                     .ramp = channel_linear(0, 1, 1)};
    append(runs, (struct file_run){none, .settings = settings_copy(settings),
                                   .facts = bad_file_result(settings, cause)});
}

void file_runs_free(struct file_runs *runs)
{
    for (size_t i = 0; i < runs->count; i++) {
        block_buffer_free(&runs->each[i].data);
        settings_free(runs->each[i].settings);
        json_decref(runs->each[i].facts);
    }
    free(runs->each);
    *runs = (struct file_runs){0};
}

json_t *bad_file_result(const struct settings *settings, const struct error *cause)
{
    return json_pack("{ss sn sn si ss s[] sb so}", "status", "bad_file", "temperature_K",
                     "interval_K", "counts_used", 0, "model", settings_text(settings, "fit.model"),
                     "warnings", "doubtful", false, "message", printable_json(cause->message));
}

bool is_bad_file_result(const json_t *result)
{
    const char *status = json_string_value(json_object_get(result, "status"));
    return status && strcmp(status, "bad_file") == 0;
}
