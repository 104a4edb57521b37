/* From what a user's file holds to its final result. */
#pragma once

#include "daemon/analysis/analysis.h"
#include "daemon/files/recording.h"
#include "drivers/file/input.h"

struct file_fitter {
    const struct settings *settings; /* Which have passed analysis_check_settings. */
    struct tpar_curves *curves;      /* For the trap model. */

    /* Told now and then what share of the file has been analysed. May be NULL. */
    void (*report)(void *context, double share);
    void *context;
};

struct fitted_file {
    json_t *result;
    struct analysis *analysis; /* Finished; or NULL, and then the result is "bad_file". */
    struct recording recording;
};

struct fitted_file fitted_file_read(const struct file_fitter *fitter, const struct input *input,
                                    const char *path);

/* The same for a shot that is read already, and is called `name` in messages. */
struct fitted_file fitted_file_from_shot(const struct file_fitter *fitter, struct shot *shot,
                                         const char *name);
void fitted_file_free(struct fitted_file *file);
