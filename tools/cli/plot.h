/* Plots as SVG: panels of points, lines, steps and areas on linear or logarithmic axes. Describe a
 * plot with designated initialisers; what is left zero takes a sensible default. All text is
 * escaped. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>

// NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): the order is that of initialisers.
struct plot_axis {
    const char *label;
    bool logarithmic;
    bool reversed;
    double min, max; /* If equal, the range is chosen to hold the data. */
    bool is_whole;   /* Ticks stand only at whole numbers. */
};

enum plot_style {
    PLOT_POINTS,
    PLOT_LINE,
    PLOT_DASHES,
    PLOT_JOINED_POINTS,
    PLOT_STEPS, /* A histogram: `x` holds count + 1 edges. */
    PLOT_BAND,  /* Shades the panel's whole height from x[0] to x[1]; `y` and `count` are unused. */
    PLOT_AREA,  /* Fills outlines, with a NaN between two. One inside another is a hole. */
    PLOT_SPANS, /* Bars along the panel's top, each from x[2i] to x[2i + 1]; `y` is unused. */
};

/* A point that is not finite, or not positive on a logarithmic axis, is left out. */
// NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): the order is for those who write one.
struct plot_series {
    const char *label; /* For the legend, or NULL. */
    enum plot_style style;
    size_t count;
    const double *x, *y;
    const double *y_low, *y_high; /* The ends of error bars, or NULL. */
    int colour;      /* From 1, so that series can share one; 0 goes by the series' position. */
    double paleness; /* Of an area, from 0 to 1, which is white. */
    const char *const *texts; /* One for each span, shown if it has room. */
};

enum {
    PLOT_GREY = -1 /* A colour for guides. */
};

struct plot {
    const char *title;
    struct plot_axis x, y;
    const struct plot_series *series;
    size_t series_count;
    double height_px; /* Of the area within the axes; 0 is 320. */
    bool shares_x;    /* The next panel follows closely, and labels the axis for both. */
};

/* Draws the panels one above the other, each with its legend to its right. */
void plot_write(FILE *file, const struct plot *panels, size_t panel_count);

/* The same piece by piece. A sheet keeps nothing of what it is given. */
struct plot_sheet;
struct plot_sheet *plot_sheet_new(void);
void plot_sheet_add(struct plot_sheet *sheet, const struct plot *panels, size_t panel_count);

/* For the panels that follow. Long texts are wrapped, as titles are. */
void plot_sheet_add_heading(struct plot_sheet *sheet, const char *title, const char *below);

/* Writes the picture, unless `file` is NULL, and frees the sheet. */
void plot_sheet_end(struct plot_sheet *sheet, FILE *file);
