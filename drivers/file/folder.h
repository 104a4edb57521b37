/* The files in a watched folder, and when each came and last changed. It polls, since a share sends
 * no events. Times are on the steady clock. */
#pragma once

#include "drivers/file/probe.h"
#include "proto/settings.h"

struct folder_file {
    char *name;
    struct file_state state;

    /* The caller sets these. A change of the file clears them, and counts as a new arrival. */
    bool is_taken; /* Handed out, though its runs may not all have been delivered. */
    bool is_done;

    double noticed_s;           /* The look at which it first held anything. */
    double first_modified_s;    /* Its state.modified_s at that look. */
    double arrived_s, whole_s;  /* Estimates of when its first and its last data were written. */
    double stirred_s;           /* When a change was last seen. */
    bool looks_unfinished;      /* The caller sets it. A change of the file clears it. */
    bool is_open, is_overtaken; /* The caller's. */
};

/* All zeros is a folder that has not been looked at. */
struct folder {
    struct folder_file *files; /* By name. */
    size_t count;
    struct folder_file **queue; /* Those that were not done at the last look, in order of coming. */
    size_t queue_count;
    double looked_s; /* When that look began; 0 before the first. */
};

/* Changes nothing if file.folder cannot be listed. */
bool folder_look(struct folder *folder, const struct settings *settings, struct error *error);

/* Brings one file up to date. False if it has changed or is gone. */
bool folder_recheck(struct folder_file *file, const char *path);

/* The caller frees it. */
char *folder_path(const struct settings *settings, const char *name);
void folder_free(struct folder *folder);
