/* Recorded runs behind the driver seam, each as a stream of its own. */
#include <math.h>
#include <stdlib.h>

#include "drivers/pacer.h"
#include "proto/log/reader.h"
#include "proto/memory.h"

static const double PAUSE_s = 0.5; /* Before each run, as for the simulator. */

static const struct setting replay_settings[] = {
    {"replay.db", SETTING_PATH, NULL, "The run log to replay."},
    {"replay.speed", SETTING_NUMBER, "1", "Recorded seconds per second, or max.", DIMENSION_NONE,
     1e-3, 1e6, WORDS("max")},
    {"replay.first", SETTING_INTEGER, "1", "The first run to replay.", DIMENSION_NONE, 1, 9e15},
    {"replay.last", SETTING_INTEGER, NULL, "The last; without it, the last in the log.",
     DIMENSION_NONE, 1, 9e15},
    {"replay.block", SETTING_NUMBER, "10ms",
     "Recorded time that one block of data covers, at most.", DIMENSION_TIME, 1e-9, 1},
    {NULL},
};

struct source {
    char *path;
    struct log_reader *reader;
    double speed, block_s;
    int64_t next_run, last_run;
    struct sink sink;
    struct pacer *pacer;

    struct log_raw raw;
    json_t *gaps;
    struct block rest; /* Of the chunk in hand. */
    uint64_t first_scan, end_scan;
    bool has_delivered; /* Any of the present run. */

    size_t damage_count;
    struct error first_damage;
};

static void close_source(void *opaque)
{
    struct source *source = opaque;
    pacer_close(source->pacer);
    log_raw_free(&source->raw);
    json_decref(source->gaps);
    log_reader_close(source->reader);
    free(source->path);
    free(source);
}

/* Fixes the last run now, since a live log grows. */
static bool choose_runs(struct source *source, const struct settings *settings, struct error *error)
{
    const double last = settings_number(settings, "replay.last");
    source->next_run = (int64_t)settings_number(settings, "replay.first");
    const struct log_page page = {source->next_run, isnan(last) ? 0 : (int64_t)last, NULL, 1, true};
    json_auto_t *newest = log_reader_list(source->reader, &page, 0, error);
    source->last_run = json_integer_value(json_object_get(json_array_get(newest, 0), "run"));
    return newest && (source->last_run > 0 ||
                      FAIL(error, "%s has no run to replay; see replay.first and replay.last",
                           settings_text(settings, "replay.db")));
}

static json_t *check_settings(const struct settings *settings, struct error *error)
{
    if (settings_text(settings, "replay.db"))
        return json_null();
    error_set(error, "name the log to replay, as in --set replay.db=runs.db");
    return NULL;
}

static void *open_source(const struct settings *settings, struct error *error)
{
    struct source *source = memory_new(1, sizeof *source);
    source->speed = settings_number(settings, "replay.speed");
    source->block_s = settings_number(settings, "replay.block");
    source->path = memory_copy_text(settings_text(settings, "replay.db"));
    source->reader = log_reader_open(source->path, error);
    if (source->reader && choose_runs(source, settings, error))
        return source;
    close_source(source);
    return NULL;
}

static void report_damage(struct source *source, const struct error *error)
{
    if (source->damage_count++ == 0)
        source->first_damage = *error;
    source->sink.trouble(source->sink.context, "damaged_log", error->message);
}

static void begin_run(struct source *source, int64_t run)
{
    struct error error;
    log_raw_free(&source->raw);
    json_decref(source->gaps);
    source->gaps = log_reader_gaps(source->reader, run, &error);
    json_auto_t *result = log_reader_result(source->reader, run, 0, &error);
    json_auto_t *settings = log_reader_settings(source->reader, run, 0, &error);
    if (!source->gaps || !result || !settings ||
        !log_reader_raw(source->reader, run, &source->raw, &error)) {
        if (json_integer_value(json_object_get(result, "raw_bytes")) > 0 || !result)
            report_damage(source, &error);
        else
            source->sink.trouble(source->sink.context, "no_raw_data", error.message);
        return;
    }
    source->sink.begin(source->sink.context,
                       &(struct stream){source->raw.acquisition, settings, result, source->path});
    source->has_delivered = false;
    pacer_restart_clock(source->pacer);
}

static void recall_gap(struct source *source)
{
    size_t index;
    const json_t *gap;
    json_array_foreach (source->gaps, index, gap)
        if ((uint64_t)json_integer_value(json_object_get(gap, "first_scan")) == source->end_scan &&
            json_is_string(json_object_get(gap, "cause")))
            source->sink.trouble(source->sink.context,
                                 json_string_value(json_object_get(gap, "cause")),
                                 "the recorded run has a gap");
}

static void deliver_block(struct source *source)
{
    const struct acquisition *acquisition = &source->raw.acquisition;
    const struct block rest = source->rest;
    const double wanted = fmax(1, round(source->block_s / acquisition->scan_period_s));
    const uint64_t end_scan = rest.first_scan + (uint64_t)fmin(wanted, rest.scan_count);
    const struct block block = block_slice(&rest, acquisition, rest.first_scan, end_scan);
    if (!source->has_delivered)
        source->first_scan = block.first_scan;
    else if (block.first_scan != source->end_scan)
        recall_gap(source);
    source->sink.block(source->sink.context, &block);
    source->sink.trouble(source->sink.context, NULL, NULL);
    source->rest = block_slice(&rest, acquisition, end_scan, block_end_scan(&rest));
    source->end_scan = end_scan;
    source->has_delivered = true;
}

static double step(void *opaque)
{
    struct source *source = opaque;
    struct error error;
    if (source->rest.scan_count > 0) {
        deliver_block(source);
    } else if (log_raw_remains(&source->raw)) {
        if (!log_raw_next(&source->raw, &error))
            report_damage(source, &error);
        source->rest = source->raw.buffer.block;
    } else if (source->next_run <= source->last_run) {
        begin_run(source, source->next_run++);
    } else {
        if (source->damage_count > 1)
            error_prefix(&source->first_damage, "the first of %zu faults", source->damage_count);
        source->sink.end(source->sink.context, source->damage_count ? &source->first_damage : NULL);
        return INFINITY;
    }
    const uint64_t scans = source->has_delivered ? source->end_scan - source->first_scan : 0;
    return PAUSE_s + scans * source->raw.acquisition.scan_period_s;
}

static void start_source(void *opaque, uv_loop_t *loop, struct sink sink)
{
    struct source *source = opaque;
    source->sink = sink;
    source->pacer = pacer_start(loop, sink, source->speed, 0, step, source);
}

const struct driver replay_driver = {
    .name = "replay",
    .settings = replay_settings,
    .check = check_settings,
    .open = open_source,
    .start = start_source,
    .close = close_source,
};
