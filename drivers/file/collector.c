#include "drivers/file/collector.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "drivers/file/folder.h"
#include "drivers/file/input.h"
#include "drivers/file/ledger.h"
#include "drivers/file/notes.h"
#include "proto/clock.h"
#include "proto/memory.h"

/* A large folder or a slow share is looked at less often. */
static const double SHORTEST_PAUSE_s = 0.05, PAUSE_PER_LOOK = 10;

struct collector {
    struct settings *settings;
    shot_converter *convert;
    double started_wall_s;
    struct ledger *ledger; /* NULL until the log has been read. */
    struct folder folder;
    double next_look_s;
};

struct collector *collector_new(const struct settings *settings, shot_converter *convert)
{
    struct collector *collector = memory_new(1, sizeof *collector);
    *collector = (struct collector){settings_copy(settings), convert, clock_wall_s()};
    return collector;
}

void collector_free(struct collector *collector)
{
    settings_free(collector->settings);
    ledger_free(collector->ledger);
    folder_free(&collector->folder);
    free(collector);
}

void collector_adopt(struct collector *collector, const struct settings *settings)
{
    if (strcmp(settings_text(settings, "file.folder"),
               settings_text(collector->settings, "file.folder")) != 0)
        folder_free(&collector->folder);
    settings_free(collector->settings);
    collector->settings = settings_copy(settings);
    collector->next_look_s = 0;
}

void collector_note_taken(struct collector *collector, const struct file_run *run)
{
    ledger_add(collector->ledger, json_object_get(run->facts, "origin"));
}

void parcel_free(struct parcel *parcel)
{
    free(parcel->path);
    file_runs_free(&parcel->runs);
    *parcel = (struct parcel){0};
}

/* False if the file cannot be used, which is then its one run. */
static bool read_runs(const struct collector *collector, struct parcel *parcel)
{
    struct error error;
    struct input input;
    struct shot shot = {0};
    bool is_read = input_open(collector->settings, &input, &error) &&
                   input_read_ramp(&input, &error) &&
                   input_read(&input, parcel->path, &shot, &error);
    if (is_read && !collector->convert(&shot, collector->settings, &parcel->runs, &error)) {
        error_prefix(&error, "%s", parcel->path);
        is_read = false;
    }
    if (!is_read)
        file_runs_add_failure(&parcel->runs, collector->settings, &error);
    shot_free(&shot);
    input_close(&input);
    return is_read;
}

static void label_runs(struct file_runs *runs, const char *name, struct origin origin)
{
    for (size_t i = 0; i < runs->count; i++) {
        json_t *facts = runs->each[i].facts;
        origin.sweep = origin.sweeps > 0 ? (int)i + 1 : 0;
        json_object_set_new(facts, "file", printable_json(name));
        json_object_set_new(facts, "origin", origin_to_json(name, &origin));
        if (origin.sweeps > 1)
            json_object_update_new(
                facts, json_pack("{si si}", "sweep", origin.sweep, "sweeps", origin.sweeps));
    }
}

/* Leaves out the runs that an earlier version of the file gave, but for one that may have grown. */
static void resume_after(struct parcel *parcel, const struct origin *earlier, bool has_grown)
{
    parcel->has_grown = has_grown && earlier->sweep == earlier->sweeps;
    parcel->next = (size_t)(earlier->sweep - parcel->has_grown);
    if (parcel->has_grown && parcel->next >= parcel->runs.count)
        parcel->next = parcel->runs.count - 1;
}

static bool is_out_of_patience(const struct collector *collector, double since_s)
{
    return clock_steady_s() - since_s >= settings_number(collector->settings, "file.patience");
}

/* `earlier` is the last that was taken under this name, or all zeros. */
static struct saving saving_of(const struct collector *collector, const struct folder_file *file,
                               const struct origin *origin, const struct origin *earlier)
{
    const bool was_bad = earlier->state.bytes > 0 && earlier->sweeps == 0;
    if (was_bad && earlier->crc32 == origin->crc32)
        return SAVED_LONG_AGO;
    const bool may_be_old = was_bad || ledger_has_copy(collector->ledger, file->name, origin);
    /* A rename or a copy that keeps the times sets these two apart, and both are the server's. */
    const double age_s = fmax(file->state.changed_s - file->state.modified_s, 0);
    return (struct saving){file->arrived_s, file->whole_s,
                           may_be_old ? -INFINITY : file->whole_s - age_s};
}

/* Fills a parcel that has its path, unless the file turns out to be unfinished or nothing new. */
static bool open_file(struct collector *collector, struct folder_file *file, struct parcel *parcel)
{
    struct origin earlier = {0}, origin = {file->state};
    const bool is_known = ledger_find(collector->ledger, file->name, &file->state, &earlier);
    if (!is_known)
        ledger_find_name(collector->ledger, file->name, &earlier);

    /* What keeps a file from being probed keeps it from being read, which reports the cause. */
    struct error unreported;
    struct file_contents contents = {0};
    if (file->state.bytes <= TABLE_MAX_BYTES)
        probe_contents(parcel->path, earlier.state.bytes, &contents, &unreported);
    origin.crc32 = contents.crc32;
    /* A bad file gets another try if its contents have become readable. */
    file->is_done = is_known && earlier.sweeps == 0 && earlier.crc32 == contents.crc32;
    if (file->is_done)
        return false;
    const bool continues = earlier.sweeps > 0 && contents.head_crc32 == earlier.crc32;
    const bool has_grown = continues && file->state.bytes > earlier.state.bytes;

    const bool is_last_chance = is_out_of_patience(collector, file->stirred_s);
    file->looks_unfinished = !contents.ends_with_line;
    if (is_last_chance || !file->looks_unfinished) {
        const bool is_read = read_runs(collector, parcel);
        origin.sweeps = is_read ? (int)parcel->runs.count : 0;
        file->looks_unfinished |= !is_read;
    }
    if (!folder_recheck(file, parcel->path) || (file->looks_unfinished && !is_last_chance))
        return false;

    label_runs(&parcel->runs, file->name, origin);
    if (origin.sweeps == 0 && contents.is_empty)
        json_object_set_new(parcel->runs.each[0].facts, "file_is_empty", json_true());
    if (continues)
        resume_after(parcel, &earlier, has_grown);
    parcel->saving = saving_of(collector, file, &origin, &earlier);
    file->is_done = parcel->next >= parcel->runs.count;
    return !file->is_done;
}

static bool is_too_old(const struct collector *collector, const struct file_state *state)
{
    return state->changed_s < collector->started_wall_s &&
           collector->started_wall_s - state->modified_s >
               settings_number(collector->settings, "file.max_age");
}

static bool is_done(const struct collector *collector, const struct folder_file *file)
{
    struct origin origin;
    return file->is_done || is_too_old(collector, &file->state) ||
           (ledger_find(collector->ledger, file->name, &file->state, &origin) &&
            origin.sweeps > 0 && origin.sweep == origin.sweeps);
}

static bool try_file(struct collector *collector, struct folder_file *file, struct parcel *parcel)
{
    const struct settings *settings = collector->settings;
    if (clock_steady_s() - file->stirred_s < settings_number(settings, "file.quiet_time") ||
        (file->looks_unfinished && !is_out_of_patience(collector, file->stirred_s)))
        return false;
    parcel->path = folder_path(settings, file->name);
    file->is_open =
        settings_flag(settings, "file.wait_for_close") && probe_has_writer(parcel->path);
    if (!file->is_open && folder_recheck(file, parcel->path) && open_file(collector, file, parcel))
        return true;
    parcel_free(parcel);
    return false;
}

/* Files are taken in order, but one that is slow to become whole holds up the others only until
 * they have waited for file.patience themselves. */
static void take_next(struct collector *collector, struct collection *collection)
{
    struct folder_file **queue = collector->folder.queue;
    bool is_held_up = false;
    for (size_t i = 0; i < collector->folder.queue_count; i++) {
        struct folder_file *file = queue[i];
        if (file->is_done || (is_held_up && !is_out_of_patience(collector, file->stirred_s)))
            continue;
        if (try_file(collector, file, &collection->parcel)) {
            file->is_taken = true;
            for (size_t before = 0; before < i; before++)
                queue[before]->is_overtaken = true;
            return;
        }
        is_held_up |= !file->is_done && !file->is_overtaken;
    }
}

static void survey_queue(struct collector *collector, struct collection *collection)
{
    collection->caught_up_s = collector->folder.looked_s;
    for (size_t i = 0; i < collector->folder.queue_count; i++) {
        struct folder_file *file = collector->folder.queue[i];
        file->is_done = is_done(collector, file);
        if (file->is_done)
            continue;
        if (!file->is_overtaken && file->state.bytes > 0) {
            collection->caught_up_s = fmin(collection->caught_up_s, file->arrived_s);
            collection->waiting_count++;
        }
        if (file->is_open && !collection->trouble &&
            is_out_of_patience(collector, file->stirred_s)) {
            collection->trouble = "file_still_open";
            error_set(&collection->message,
                      "%s is still open for writing; if its writer never closes it, set "
                      "file.wait_for_close = no",
                      file->name);
        }
    }
}

static bool look(struct collector *collector, struct collection *collection)
{
    if (!collector->ledger)
        collector->ledger =
            ledger_read(settings_text(collector->settings, "log.db"), &collection->message);
    if (!collector->ledger) {
        collection->trouble = "damaged_log";
        error_prefix(&collection->message, "files wait, as it is unknown which are done");
        return false;
    }
    const double start_s = clock_steady_s();
    if (start_s < collector->next_look_s)
        return true;
    if (!folder_look(&collector->folder, collector->settings, &collection->message)) {
        collection->trouble = "no_folder";
        return false;
    }
    const double end_s = clock_steady_s();
    collector->next_look_s = end_s + fmax(SHORTEST_PAUSE_s, PAUSE_PER_LOOK * (end_s - start_s));
    return true;
}

void collector_collect(struct collector *collector, bool wants_file, struct collection *collection)
{
    *collection = (struct collection){.caught_up_s = -INFINITY};
    if (!look(collector, collection))
        return;
    survey_queue(collector, collection);
    if (wants_file)
        take_next(collector, collection);
}
