/* A watched folder behind the driver seam. Each run in each new file is a stream of its own. */
#include <dirent.h>
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "drivers/file/collector.h"
#include "drivers/file/file_settings.h"
#include "drivers/file/input.h"
#include "drivers/handles.h"
#include "drivers/pacer.h"
#include "proto/clock.h"
#include "proto/memory.h"

enum {
    TICK_MS = 25,
    SCANS_PER_BLOCK = 1 << 16,
};

/* A share that has lost its server makes calls hang, not fail. */
static const double SILENCE_s = 60;

/* It either collects, on libuv's thread pool, or delivers the parcel that it has collected. */
struct source {
    struct settings *settings; /* Until the collector has them. */
    struct collector *collector;
    struct sink sink;
    uv_timer_t *ticker;

    uv_work_t work;
    bool is_collecting, wants_file, is_closed;
    double collecting_since_s;
    struct collection collection;

    struct pacer *pacer; /* NULL unless delivering. */
    struct block rest;   /* Of the open run. */
};

static json_t *check_settings(const struct settings *settings, struct error *error)
{
    struct input input;
    const bool is_possible =
        input_open(settings, &input, error) &&
        (settings_text(settings, "file.folder") ||
         FAIL(error, "name the folder to watch, as in --set file.folder=/data/shots")) &&
        (*settings_text(settings, "file.pattern") ||
         FAIL(error, "file.pattern is empty, so no file would be taken; * takes all"));
    input_close(&input);
    return is_possible ? json_object() : NULL;
}

/* A mistake here would otherwise show only as one bad file after another, or as none at all. */
static bool can_read(const struct settings *settings, struct error *error)
{
    DIR *folder = opendir(settings_text(settings, "file.folder"));
    if (!folder) {
        error_set(error, "%s: %s", settings_text(settings, "file.folder"), strerror(errno));
        settings_blame(settings, "file.folder", error);
        return false;
    }
    closedir(folder);
    struct input input;
    const bool is_read = input_open(settings, &input, error) && input_read_ramp(&input, error);
    input_close(&input);
    return is_read;
}

static void *open_source(const struct settings *settings, struct error *error)
{
    if (!can_read(settings, error))
        return NULL;
    struct source *source = memory_new(1, sizeof *source);
    source->settings = settings_copy(settings);
    return source;
}

static void drop_parcel(struct source *source)
{
    pacer_close(source->pacer);
    source->pacer = NULL;
    parcel_free(&source->collection.parcel);
}

static void release(struct source *source)
{
    drop_parcel(source);
    settings_free(source->settings);
    if (source->collector)
        collector_free(source->collector);
    free(source);
}

static void begin_run(struct source *source, struct parcel *parcel)
{
    const struct file_run *run = &parcel->runs.each[parcel->next];
    if (parcel->has_grown)
        json_array_append_new(json_object_get(run->facts, "warnings"), json_string("file_grew"));
    const struct stream stream = {run->acquisition, .recorded = run->facts, .source = parcel->path,
                                  .settings = run->settings,
                                  .saving = parcel->has_grown ? SAVED_LONG_AGO : parcel->saving};
    source->sink.begin(source->sink.context, &stream);
    source->rest = run->data.block;
    parcel->has_grown = false;
}

static void deliver_block(struct source *source, const struct acquisition *acquisition)
{
    const struct block rest = source->rest;
    const uint64_t end_scan =
        rest.first_scan + (rest.scan_count < SCANS_PER_BLOCK ? rest.scan_count : SCANS_PER_BLOCK);
    const struct block block = block_slice(&rest, acquisition, rest.first_scan, end_scan);
    source->sink.block(source->sink.context, &block);
    source->rest = block_slice(&rest, acquisition, end_scan, block_end_scan(&rest));
}

static double deliver(void *opaque)
{
    struct source *source = opaque;
    struct parcel *parcel = &source->collection.parcel;
    const struct file_run *run = &parcel->runs.each[parcel->next];
    if (source->rest.scan_count == 0)
        begin_run(source, parcel);
    if (source->rest.scan_count > 0)
        deliver_block(source, &run->acquisition);
    if (source->rest.scan_count > 0)
        return 0;

    source->sink.finish(source->sink.context);
    collector_note_taken(source->collector, run);
    if (++parcel->next < parcel->runs.count)
        return 0;
    drop_parcel(source);
    return INFINITY;
}

static void collect(uv_work_t *work)
{
    struct source *source = work->data;
    collector_collect(source->collector, source->wants_file, &source->collection);
}

static void on_collected(uv_work_t *work, int status)
{
    (void)status;
    struct source *source = work->data;
    const struct collection *collection = &source->collection;
    source->is_collecting = false;
    if (source->is_closed) {
        release(source);
        return;
    }
    source->sink.trouble(source->sink.context, collection->trouble, collection->message.message);
    source->sink.caught_up(source->sink.context, collection->caught_up_s,
                           collection->waiting_count);
    if (source->settings)
        drop_parcel(source); /* It was read with the old ones. */
    else if (collection->parcel.path)
        source->pacer = pacer_start(work->loop, source->sink, NAN, 0, deliver, source);
}

static void on_tick(uv_timer_t *ticker)
{
    struct source *source = ticker->data;
    if (source->is_collecting && clock_steady_s() - source->collecting_since_s > SILENCE_s)
        source->sink.trouble(source->sink.context, "no_folder",
                             "the folder or a file in it has not answered for a minute");
    if (source->is_collecting || source->pacer)
        return;
    if (source->settings)
        collector_adopt(source->collector, source->settings);
    settings_free(source->settings);
    source->settings = NULL;
    source->is_collecting = true;
    source->collecting_since_s = clock_steady_s();
    source->wants_file = source->sink.ready(source->sink.context);
    uv_queue_work(ticker->loop, &source->work, collect, on_collected);
}

static void start_source(void *opaque, uv_loop_t *loop, struct sink sink)
{
    struct source *source = opaque;
    source->sink = sink;
    source->collector = collector_new(source->settings, sink.convert);
    source->ticker = memory_new(1, sizeof(uv_timer_t));
    uv_timer_init(loop, source->ticker);
    source->ticker->data = source->work.data = source;
    uv_timer_start(source->ticker, on_tick, 0, TICK_MS);
}

static bool adopt_settings(void *opaque, const struct settings *settings, struct error *error)
{
    struct source *source = opaque;
    if (!can_read(settings, error))
        return false;
    settings_free(source->settings);
    source->settings = settings_copy(settings);
    if (source->pacer)
        drop_parcel(source);
    return true;
}

static void close_source(void *opaque)
{
    struct source *source = opaque;
    source->is_closed = true;
    if (source->ticker)
        handles_close_and_free(source->ticker, HANDLES(source->ticker));
    if (!source->is_collecting)
        release(source);
}

const struct driver file_driver = {
    .name = "file",
    .settings = file_settings,
    .timing = SOURCE_SAVED,
    .check = check_settings,
    .open = open_source,
    .start = start_source,
    .adopt = adopt_settings,
    .close = close_source,
};
