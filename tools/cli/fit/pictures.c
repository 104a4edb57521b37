#include "tools/cli/fit/pictures.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "proto/memory.h"
#include "tools/cli/fit/figures.h"
#include "tools/cli/runs/output.h"
#include "tools/cli/temperature_unit.h"

enum {
    MOST_STEM_BYTES = 200
};

struct pictures {
    const struct arguments *arguments;
    const char *path; /* NULL if nothing is drawn. */
    bool is_folder, scans;
    struct plot_sheet *sheet; /* Of all fits, unless they go into a folder. */
    json_t *names;            /* How often each was wanted in the folder, in lower case. */
    json_t *temperatures;     /* Of the results so far, for a joint one. */
    enum exit_code code;
};

static bool is_folder(const char *path)
{
    struct stat facts;
    return path[strlen(path) - 1] == '/' || (stat(path, &facts) == 0 && S_ISDIR(facts.st_mode));
}

struct pictures *pictures_begin(const struct arguments *arguments, struct error *error)
{
    const char *path = arguments_value(arguments, "svg");
    if (path && (!*path || strcmp(path, "-") == 0)) {
        error_set(error, "--svg needs the name of a file or folder, as the results are printed");
        return NULL;
    }
    if (path && !is_folder(path) && !output_check_picture(path, error))
        return NULL;
    struct pictures *pictures = memory_new(1, sizeof *pictures);
    *pictures = (struct pictures){arguments,
                                  path,
                                  path && is_folder(path),
                                  arguments_value(arguments, "window-scan"),
                                  .names = json_object(),
                                  .temperatures = json_array()};
    return pictures;
}

void pictures_scan(const struct pictures *pictures, json_t *result, struct analysis *analysis)
{
    if (pictures->scans && analysis && !json_object_get(result, "window_scan"))
        json_object_set_new(result, "window_scan", analysis_window_scan(analysis));
}

static void write_sheet(struct pictures *pictures, const char *path)
{
    struct error error;
    struct output output;
    const bool is_open = output_check_picture(path, &error) && output_open(&output, path, &error);
    plot_sheet_end(pictures->sheet, is_open ? output.file : NULL);
    pictures->sheet = NULL;
    if (is_open && output_close(&output, true, &error))
        return;
    error_prefix(&error, "--svg");
    pictures->code = arguments_fail(pictures->arguments, EXIT_FAILED, &error);
}

/* Some file systems tell no case apart. Gives 1 for a name that is new. */
static json_int_t count_use(json_t *names, const char *name)
{
    char *lower = memory_copy_text(name);
    for (char *next = lower; *next; next++)
        *next = (char)tolower((unsigned char)*next);
    const json_int_t uses = json_integer_value(json_object_get(names, lower)) + 1;
    json_object_set_new_nocheck(names, lower, json_integer(uses));
    free(lower);
    return uses;
}

/* The label's last part without its extension, and a number if another has that too. */
static void write_into_folder(struct pictures *pictures, const char *label)
{
    const char *base = strrchr(label, '/') ? strrchr(label, '/') + 1 : label;
    const char *dot = strrchr(base, '.');
    const bool has_extension = dot && dot > base && isalpha((unsigned char)dot[1]);
    char stem[MOST_STEM_BYTES], name[MOST_STEM_BYTES + 32], path[PATH_MAX];
    snprintf(stem, sizeof stem, "%.*s", (int)(has_extension ? (size_t)(dot - base) : strlen(base)),
             base);
    if (!*stem || strcmp(stem, "-") == 0)
        snprintf(stem, sizeof stem, "input");
    for (char *space = stem; (space = strchr(space, ' '));)
        *space = '_';
    snprintf(name, sizeof name, "%s", stem);
    for (json_int_t uses = count_use(pictures->names, name); uses > 1;
         uses = count_use(pictures->names, name) > 1 ? uses + 1 : 1)
        snprintf(name, sizeof name, "%s-%lld", stem, (long long)uses);

    const char *folder = pictures->path;
    mkdir(folder, 0777); /* If that fails, so does the picture, with the cause. */
    snprintf(path, sizeof path, "%s%s%s.svg", folder, folder[strlen(folder) - 1] == '/' ? "" : "/",
             name);
    write_sheet(pictures, path);
}

void pictures_add(struct pictures *pictures, const char *label, json_t *result,
                  struct analysis *analysis)
{
    pictures_scan(pictures, result, analysis);
    if (!pictures->path)
        return;
    const struct temperature_unit unit = unit_chosen(pictures->arguments);
    if (!pictures->sheet)
        pictures->sheet = plot_sheet_new();
    if (json_object_get(result, "joint")) {
        figure_of_joint(pictures->sheet, label, result, pictures->temperatures, unit);
    } else {
        json_auto_t *curve = analysis ? analysis_curve(analysis) : NULL;
        figure_of_fit(pictures->sheet, label, result, curve, unit);
        json_array_append_new(pictures->temperatures,
                              json_pack("{sO* sO* sO*}", "run", json_object_get(result, "run"),
                                        "temperature_K", json_object_get(result, "temperature_K"),
                                        "interval_K", json_object_get(result, "interval_K")));
    }
    if (pictures->is_folder)
        write_into_folder(pictures, label);
}

enum exit_code pictures_end(struct pictures *pictures)
{
    if (pictures->sheet)
        write_sheet(pictures, pictures->path);
    const enum exit_code code = pictures->code;
    json_decref(pictures->names);
    json_decref(pictures->temperatures);
    free(pictures);
    return code;
}
