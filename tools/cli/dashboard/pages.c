#include "tools/cli/dashboard/pages.h"

#include <errno.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <uv.h>

#include "proto/memory.h"

#define SCRIPT "text/javascript; charset=utf-8"
#define STYLE "text/css; charset=utf-8"
#define DYGRAPHS "/usr/share/javascript/dygraphs/"

static const struct {
    const char *url, *type, *file;
} sources[] = {
    {"/", "text/html; charset=utf-8", "index.html"},
    {"/style.css", STYLE, "style.css"},
    {"/app.js", SCRIPT, "app.js"},
    {"/charts.js", SCRIPT, "charts.js"},
    {"/csv.js", SCRIPT, "csv.js"},
    {"/downloads.js", SCRIPT, "downloads.js"},
    {"/facts.js", SCRIPT, "facts.js"},
    {"/health.js", SCRIPT, "health.js"},
    {"/panels.js", SCRIPT, "panels.js"},
    {"/runs.js", SCRIPT, "runs.js"},
    {"/scan.js", SCRIPT, "scan.js"},
    {"/tabs.js", SCRIPT, "tabs.js"},
    {"/warnings.js", SCRIPT, "warnings.js"},
    {"/well.js", SCRIPT, "well.js"},
    {"/words.js", SCRIPT, "words.js"},
    {"/dygraph.js", SCRIPT, DYGRAPHS "dygraph.min.js"},
    {"/dygraph.css", STYLE, DYGRAPHS "dygraph.min.css"},
};

static void find_folder(char folder[PATH_MAX])
{
    char program[PATH_MAX - 256] = ".";
    uv_exepath(program, &(size_t){sizeof program});
    const char *home = dirname(program);
    snprintf(folder, PATH_MAX, "%s/tools/dashboard", home);
    if (access(folder, R_OK) != 0)
        snprintf(folder, PATH_MAX, "%s/../share/tpar/dashboard", home);
}

static char *read_whole(const char *path, struct error *error)
{
    char *text = NULL;
    FILE *file = fopen(path, "r");
    if (!file || getdelim(&text, &(size_t){0}, '\0', file) < 0) {
        error_set(error, "%s: %s; the dashboard needs tpar's files and libjs-dygraphs installed",
                  path, strerror(errno));
        free(text);
        text = NULL;
    }
    if (file)
        fclose(file);
    return text;
}

struct page *pages_load(struct error *error)
{
    char folder[PATH_MAX], path[2 * PATH_MAX];
    find_folder(folder);
    struct page *pages = memory_new(COUNT_OF(sources) + 1, sizeof *pages);
    for (size_t i = 0; i < COUNT_OF(sources); i++) {
        snprintf(path, sizeof path, "%s/%s", folder, sources[i].file);
        pages[i] =
            (struct page){sources[i].url, sources[i].type,
                          read_whole(*sources[i].file == '/' ? sources[i].file : path, error)};
        if (!pages[i].text) {
            pages_free(pages);
            return NULL;
        }
    }
    return pages;
}

void pages_free(struct page *pages)
{
    for (const struct page *page = pages; page && page->url; page++)
        free(page->text);
    free(pages);
}
