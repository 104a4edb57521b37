/* The seam between a source of photon and ramp data and whoever analyses it. Every hook, of driver
 * and sink alike, runs on the event loop's thread. */
#pragma once

#include <uv.h>

#include "drivers/sim/real_trap.h"
#include "proto/block.h"
#include "proto/settings.h"

/* When a file's data was saved, on the steady clock. */
struct saving {
    double arrived_s, whole_s; /* When its first and its last data reached the folder. */
    double made_s; /* Earlier than the second if it was saved elsewhere, or is known from before. */
};

/* What holds for the blocks that follow. Valid only during the call that passes it. */
struct stream {
    struct acquisition acquisition;
    json_t *suggested_settings; /* For settings_suggest, or NULL. */

    /* If the whole stream is one run that was recorded before: what is known of it, in the keys of
     * a result, and the log or file that held it. With the status "bad_file" no block follows. */
    const json_t *recorded;
    const char *source;

    /* From a SOURCE_SAVED alone. */
    const struct settings *settings; /* All of the run's. */
    struct saving saving;
};

struct shot;
struct file_runs;

/* Adds the runs that a file's shot holds, at least one, or fails. Any thread may call it. */
typedef bool shot_converter(struct shot *shot, const struct settings *settings,
                            struct file_runs *runs, struct error *error);

/* The receiver of a source's data. A hook never closes the source from within the call. */
struct sink {
    void *context;

    /* Ends the previous stream, if any, and begins another, whose scan numbers start afresh. */
    void (*begin)(void *context, const struct stream *stream);

    /* The block is valid only during the call. */
    void (*block)(void *context, const struct block *block);

    /* Whether the receiver has caught up. A source that can wait, as hardware cannot, delivers
     * only while this holds, and asks again from a timer. */
    bool (*ready)(void *context);

    /* Reports trouble by a name such as "overrun", with a message that says what to do; a NULL
     * name means that all is well again. It gives the cause of a gap that follows. */
    void (*trouble)(void *context, const char *name, const char *message);

    /* No more data will come. `failure` is NULL if the source simply reached its end. */
    void (*end)(void *context, const struct error *failure);

    /* The rest serves a SOURCE_SAVED. This ends the stream, though more may come. */
    void (*finish)(void *context);

    /* All that was saved before this time on the steady clock has been delivered, and so many
     * files are known to wait. */
    void (*caught_up)(void *context, double until_s, size_t waiting_count);

    /* Converting needs the analysis, which lies above the drivers. */
    shot_converter *convert;
};

/* How a source's data relates to the experiment's time. */
enum source_timing {
    SOURCE_MADE,  /* It is made as it is delivered. */
    SOURCE_LIVE,  /* It is measured as it is delivered, and shots pass by while nobody listens. */
    SOURCE_SAVED, /* Another program has saved it, so it comes late but waits. */
};

struct driver {
    const char *name;               /* As given to --driver. */
    const struct setting *settings; /* Its own section. */
    enum source_timing timing;

    /* Checks its own settings, and opens nothing. Gives the settings that its streams will suggest,
     * or JSON null if only the data can tell; the caller owns them. */
    json_t *(*check)(const struct settings *settings, struct error *error);

    /* Opens the device, and keeps no pointer to `settings`. Returns the source's opaque state; on
     * failure returns NULL, fills `error` and holds nothing. */
    void *(*open)(const struct settings *settings, struct error *error);

    /* If there is this hook, it gives an open source what only the layers above can compute. After
     * a failure the source can only be closed. */
    bool (*prepare)(void *source, const struct settings *settings, trap_solver *solve,
                    struct error *error);

    /* Delivers to `sink` until closed: `begin` first, then blocks in time order. */
    void (*start)(void *source, uv_loop_t *loop, struct sink sink);

    /* Takes on new settings between runs, or changes nothing. Without this hook, a source whose own
     * section has changed is closed and opened again. */
    bool (*adopt)(void *source, const struct settings *settings, struct error *error);

    /* Delivers what the device still holds, then frees `source`, started or not. The loop must run
     * once more to release its handles. */
    void (*close)(void *source);
};

/* Every driver, then NULL. */
extern const struct driver *const drivers[];

/* The message on failure lists the drivers. */
const struct driver *driver_named(const char *name, struct error *error);

/* Opens and prepares a source, or fails and holds nothing. */
void *driver_open(const struct driver *driver, const struct settings *settings, trap_solver *solve,
                  struct error *error);
