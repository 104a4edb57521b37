#include "tools/cli/plot.h"

#include <stdlib.h>
#include <string.h>

#include "proto/memory.h"
#include "proto/text.h"
#include "tools/cli/plot_panel.h"

enum {
    SHEET_PX = LEFT_PX + WIDTH_PX + LEGEND_PX,
    LINE_PX = 18,
    GAP_PX = 10,
    BELOW_PX = 52,

    /* In a line of DejaVu Sans, the widest of the usual fonts. */
    BOLD_LETTERS = 88,
    PLAIN_LETTERS = 104,
};

struct plot_sheet {
    FILE *body; /* The picture's first line needs its height. */
    char *text;
    size_t size;
    double height_px;
};

struct plot_sheet *plot_sheet_new(void)
{
    struct plot_sheet *sheet = memory_new(1, sizeof *sheet);
    sheet->body = open_memstream(&sheet->text, &sheet->size);
    if (!sheet->body)
        memory_exhausted();
    return sheet;
}

/* Breaks after a space if it can, and never within a letter of UTF-8. */
static size_t line_length(const char *text, size_t most_letters)
{
    size_t length = 0, after_space = 0;
    for (size_t letters = 0; text[length]; length++) {
        const bool begins_letter = (text[length] & 0xc0) != 0x80;
        if (begins_letter && letters++ == most_letters)
            return after_space > 0 ? after_space : length;
        after_space = text[length] == ' ' ? length + 1 : after_space;
    }
    return length;
}

static void add_lines(struct plot_sheet *sheet, const char *text, bool is_bold)
{
    char *printable = text_printable(text);
    for (const char *rest = printable; *rest;) {
        char line[4 * PLAIN_LETTERS + 1];
        const size_t length = line_length(rest, is_bold ? BOLD_LETTERS : PLAIN_LETTERS);
        snprintf(line, sizeof line, "%.*s", (int)length, rest);
        sheet->height_px += LINE_PX;
        plot_text_write(sheet->body, LEFT_PX, sheet->height_px, is_bold ? BOLD : FROM_LEFT, line);
        rest += length;
    }
    free(printable);
}

void plot_sheet_add_heading(struct plot_sheet *sheet, const char *title, const char *below)
{
    if (sheet->height_px > 0) {
        sheet->height_px += LINE_PX;
        fprintf(sheet->body, "<path d=\"M0 %.1fh%d\" stroke=\"#bbb\"/>\n", sheet->height_px,
                SHEET_PX);
    }
    sheet->height_px += GAP_PX;
    add_lines(sheet, title, true);
    add_lines(sheet, below, false);
}

void plot_sheet_add(struct plot_sheet *sheet, const struct plot *panels, size_t panel_count)
{
    for (const struct plot *plot = panels; plot < panels + panel_count; plot++) {
        if (plot->title) {
            sheet->height_px += GAP_PX;
            add_lines(sheet, plot->title, true);
        }
        sheet->height_px = plot_panel_write(sheet->body, plot, sheet->height_px + GAP_PX) +
                           (plot->shares_x ? 0 : BELOW_PX);
    }
}

void plot_sheet_end(struct plot_sheet *sheet, FILE *file)
{
    if (fclose(sheet->body) != 0)
        memory_exhausted();
    const double height_px = sheet->height_px + GAP_PX;
    if (file)
        fprintf(file,
                "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%d\" height=\"%.0f\" "
                "viewBox=\"0 0 %d %.0f\" font-family=\"sans-serif\" font-size=\"13\">\n"
                "<rect width=\"100%%\" height=\"100%%\" fill=\"white\"/>\n%s</svg>\n",
                SHEET_PX, height_px, SHEET_PX, height_px, sheet->text);
    free(sheet->text);
    free(sheet);
}

void plot_write(FILE *file, const struct plot *panels, size_t panel_count)
{
    struct plot_sheet *sheet = plot_sheet_new();
    plot_sheet_add(sheet, panels, panel_count);
    plot_sheet_end(sheet, file);
}
