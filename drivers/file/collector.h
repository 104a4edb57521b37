/* Decides which file in the folder is next and when it is whole, and reads it. Its calls wait for
 * the disk, and it belongs to one thread at a time. Times are on the steady clock. */
#pragma once

#include <math.h>

#include "drivers/driver.h"
#include "drivers/file/file_runs.h"

/* For what is taken a second time: it is no news, and must not pass for a later shot. */
#define SAVED_LONG_AGO ((struct saving){-INFINITY, -INFINITY, -INFINITY})

/* A file that has been read. */
struct parcel {
    char *path; /* NULL if there is none. */
    struct file_runs runs;
    size_t next; /* The first of them that is yet to be taken. */
    struct saving saving;
    bool has_grown; /* That first one was taken before, when the file was shorter. */
};

struct collection {
    struct parcel parcel;
    double caught_up_s;   /* Every file that came before this is taken; this parcel is not. */
    size_t waiting_count; /* Of files that hold anything, and were not overtaken. */
    const char *trouble;  /* Its name, or NULL. */
    struct error message;
};

struct collector;

struct collector *collector_new(const struct settings *settings, shot_converter *convert);
void collector_free(struct collector *collector);
void collector_adopt(struct collector *collector, const struct settings *settings);

/* Looks at the folder if it is time to, and with `wants_file` reads the next that is whole. The
 * same file comes again until all of its runs have been noted as taken. */
void collector_collect(struct collector *collector, bool wants_file, struct collection *collection);

/* Does not wait for the disk. */
void collector_note_taken(struct collector *collector, const struct file_run *run);

void parcel_free(struct parcel *parcel);
