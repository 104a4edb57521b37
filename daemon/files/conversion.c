#include "daemon/files/conversion.h"

#include <stdlib.h>

#include "daemon/analysis/run_finder.h"
#include "daemon/files/recording_maker.h"
#include "daemon/files/signal.h"
#include "drivers/file/file_runs.h"
#include "drivers/file/notes.h"
#include "proto/memory.h"

/* Where the finder saw a run. */
struct span {
    struct run_opening opening;
    enum run_ending ending;
    uint64_t first_scan, end_scan;
};

struct spans {
    struct span *each;
    size_t count, capacity;
};

static void begin_span(void *context, struct run_opening opening)
{
    struct spans *spans = context;
    spans->each =
        memory_reserve(spans->each, &spans->capacity, spans->count + 1, sizeof(struct span));
    spans->each[spans->count++] = (struct span){opening};
}

static void extend_span(void *context, const struct block *block)
{
    struct spans *spans = context;
    struct span *span = &spans->each[spans->count - 1];
    if (span->end_scan == 0)
        span->first_scan = block->first_scan;
    span->end_scan = block_end_scan(block);
}

static void end_span(void *context, enum run_ending ending)
{
    struct spans *spans = context;
    spans->each[spans->count - 1].ending = ending;
    spans->count -= spans->each[spans->count - 1].end_scan == 0;
}

static struct spans find_spans(const struct recording *whole)
{
    struct spans spans = {0};
    struct error error;
    struct settings *settings = settings_copy(whole->settings);
    if (whole->volts)
        signal_settle_roughly(whole, settings);
    struct run_finder *finder =
        run_finder_new(settings, &whole->acquisition, false,
                       (struct run_sink){&spans, begin_span, extend_span, end_span}, &error);
    if (finder) {
        run_finder_add(finder, &whole->block);
        run_finder_close(finder);
    }
    settings_free(settings);
    return spans;
}

static void warn(struct file_run *run, const char *name)
{
    if (name)
        json_array_append_new(json_object_get(run->facts, "warnings"), json_string(name));
}

static struct file_run *add_run(struct file_runs *runs, const struct recording *recording,
                                const struct shot *shot, json_t *notes)
{
    struct file_run *run =
        file_runs_add(runs, &recording->acquisition, &recording->block, recording->settings);
    warn(run, shot->unit_assumed ? "unit_assumed" : NULL);
    if (json_array_size(notes) > 0)
        json_object_set_new(run->facts, "notes", json_deep_copy(notes));
    return run;
}

static double time_s(const struct recording *recording, uint64_t scan)
{
    return recording->start_s + (double)scan * recording->acquisition.scan_period_s;
}

static void add_span(struct file_runs *runs, const struct recording *whole, const struct shot *shot,
                     const struct span *span)
{
    struct recording part = *whole;
    part.block = block_slice(&whole->block, &whole->acquisition, span->first_scan, span->end_scan);
    part.volts = whole->volts ? whole->volts + span->first_scan : NULL;
    part.settings = settings_copy(whole->settings);
    json_auto_t *notes = json_deep_copy(shot->notes);
    notes_add(notes, "the run lasts from %.9g s to %.9g s of the recording",
              time_s(whole, span->first_scan), time_s(whole, span->end_scan));

    struct error error;
    const char *polarity = span->opening.polarity;
    if ((!polarity || settings_set(part.settings, "ramp.polarity", polarity, &error)) &&
        (!part.volts || signal_settle(&part, notes, &error))) {
        struct file_run *run = add_run(runs, &part, shot, notes);
        warn(run, span->opening.is_burst ? "counts_without_run" : NULL);
        warn(run, span->ending == RUN_TOO_LONG ? "run_too_long" : NULL);
    } else {
        file_runs_add_failure(runs, whole->settings, &error);
    }
    settings_free(part.settings);
}

static bool holds_span(const struct recording *single, const struct recording *whole,
                       const struct span *span)
{
    const double middle_s = time_s(whole, (span->first_scan + span->end_scan) / 2);
    return middle_s >= single->start_s && middle_s <= time_s(single, single->block.scan_count);
}

/* Two points are one sweep, whatever the detector saw. A list or bins have none. */
static bool may_hold_several(const struct shot *shot, const struct settings *settings)
{
    return settings_flag(settings, "file.find_runs") && shot->ramp.count > 2;
}

bool conversion_make_runs(struct shot *shot, const struct settings *settings,
                          struct file_runs *runs, struct error *error)
{
    /* Each of the two readings makes notes of its own. */
    struct shot continuous = *shot;
    continuous.notes = json_deep_copy(shot->notes);
    struct recording whole = {0}, single = {0};
    struct spans spans = {0};
    if (may_hold_several(shot, settings) &&
        recording_make_whole(&continuous, settings, &whole, error))
        spans = find_spans(&whole);

    if (spans.count <= 1 && recording_make(shot, settings, &single, error) &&
        (spans.count == 0 || holds_span(&single, &whole, spans.each)))
        add_run(runs, &single, shot, shot->notes);
    else
        for (size_t i = 0; i < spans.count; i++)
            add_span(runs, &whole, &continuous, &spans.each[i]);
    json_decref(continuous.notes);
    free(spans.each);
    recording_free(&whole);
    recording_free(&single);
    return runs->count > 0;
}
