#include "tools/cli/plot_panel.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "proto/memory.h"
#include "proto/text.h"

enum {
    USUAL_HEIGHT_PX = 320,
    MOST_TICKS = 40,
    SPAN_PX = 20,
    LETTER_PX = 8,
};

/* Okabe and Ito's, which stay apart in every kind of colour vision. */
static const unsigned colours[] = {0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7,
                                   0xe69f00, 0x56b4e9, 0x000000};
static const unsigned grey = 0x777777;

void plot_text_write(FILE *file, double x_px, double y_px, const char *attributes, const char *text)
{
    if (!text)
        return;
    fprintf(file, "<text transform=\"translate(%.1f %.1f)%s>", x_px, y_px, attributes);
    char *printable = text_printable(text);
    for (const char *next = printable; *next; next++) {
        if (strncmp(next, "\xef\xbf\xbe", 3) == 0 || strncmp(next, "\xef\xbf\xbf", 3) == 0)
            next += 2; /* XML has no U+FFFE or U+FFFF. */
        else
            fprintf(file, strchr("<>&", *next) ? "&#%d;" : "%c", *next);
    }
    free(printable);
    fputs("</text>\n", file);
}

/* An axis in place. `low` and `high` are logarithms if it is logarithmic. */
struct scale {
    bool logarithmic;
    double low, high, low_px, high_px;
    bool is_whole;
};

struct frame {
    FILE *file;
    struct scale x, y;
    double top_px, height_px;
};

static double stretched(const struct scale *scale, double value)
{
    return scale->logarithmic ? log10(value) : value;
}

static double place_px(const struct scale *scale, double value)
{
    return scale->low_px + (stretched(scale, value) - scale->low) / (scale->high - scale->low) *
                               (scale->high_px - scale->low_px);
}

static void include(struct scale *scale, const double *values, size_t count)
{
    for (size_t i = 0; values && i < count; i++) {
        const double value = stretched(scale, values[i]);
        if (isfinite(value)) {
            scale->low = fmin(scale->low, value);
            scale->high = fmax(scale->high, value);
        }
    }
}

static struct scale choose_scale(const struct plot *plot, const struct plot_axis *axis,
                                 double start_px, double end_px)
{
    struct scale scale = {axis->logarithmic,
                          INFINITY,
                          -INFINITY,
                          axis->reversed ? end_px : start_px,
                          axis->reversed ? start_px : end_px,
                          axis->is_whole};
    if (axis->min != axis->max) {
        include(&scale, (double[]){axis->min, axis->max}, 2);
        return scale;
    }
    for (size_t i = 0; i < plot->series_count; i++) {
        const struct plot_series *series = &plot->series[i];
        if (series->style == PLOT_BAND || series->style == PLOT_SPANS)
            continue;
        if (axis == &plot->x) {
            include(&scale, series->x,
                    series->count + (series->style == PLOT_STEPS && series->count));
        } else {
            include(&scale, series->y, series->count);
            include(&scale, series->y_low, series->count);
            include(&scale, series->y_high, series->count);
        }
    }
    if (scale.low > scale.high)
        scale.low = scale.high = 0;
    const double margin = scale.high > scale.low ? 0.04 * (scale.high - scale.low) : 1;
    scale.low -= margin;
    scale.high += margin;
    return scale;
}

/* Round values in the scale's range. */
static size_t choose_ticks(const struct scale *scale, double ticks[MOST_TICKS])
{
    size_t count = 0;
    const double span = scale->high - scale->low;
    if (scale->logarithmic && span > 0.8) {
        const double factors[] = {1, 2, 5};
        for (int power = (int)floor(scale->low); power <= scale->high; power++)
            for (size_t i = 0; i < (span < 3 ? 3 : 1) && count < MOST_TICKS; i++)
                if (power + log10(factors[i]) >= scale->low &&
                    power + log10(factors[i]) <= scale->high)
                    ticks[count++] = factors[i] * pow(10, power);
        return count;
    }
    const double low = scale->logarithmic ? pow(10, scale->low) : scale->low;
    const double high = scale->logarithmic ? pow(10, scale->high) : scale->high;
    const double decade = pow(10, floor(log10((high - low) / 3))), steps = (high - low) / decade;
    const double step = fmax(decade * (steps > 15 ? 5 : steps > 7 ? 2 : 1), scale->is_whole);
    for (; count < MOST_TICKS && (ceil(low / step) + count) * step <= high; count++)
        ticks[count] = (ceil(low / step) + count) * step;
    return count;
}

static void write_axes(const struct frame *frame, const struct plot *plot)
{
    FILE *file = frame->file;
    const double top_px = frame->top_px, bottom_px = top_px + frame->height_px;
    double ticks[MOST_TICKS];
    char label[32];
    for (size_t i = 0, count = choose_ticks(&frame->x, ticks); i < count; i++) {
        const double x_px = place_px(&frame->x, ticks[i]);
        fprintf(file, "<path d=\"M%.1f %.1fV%.1f\" stroke=\"#e4e4e4\"/>\n", x_px, top_px,
                bottom_px);
        snprintf(label, sizeof label, "%.8g", ticks[i]);
        plot_text_write(file, x_px, bottom_px + 18, CENTRED, plot->shares_x ? NULL : label);
    }
    for (size_t i = 0, count = choose_ticks(&frame->y, ticks); i < count; i++) {
        const double y_px = place_px(&frame->y, ticks[i]);
        fprintf(file, "<path d=\"M%d %.1fh%d\" stroke=\"#e4e4e4\"/>\n", LEFT_PX, y_px, WIDTH_PX);
        snprintf(label, sizeof label, "%.*g", frame->y.logarithmic ? 6 : 8, ticks[i]);
        plot_text_write(file, LEFT_PX - 6, y_px + 4, FROM_RIGHT, label);
    }
    fprintf(file, "<path d=\"M%d %.1fh%dV%.1fh-%dz\" fill=\"none\" stroke=\"#444\"/>\n", LEFT_PX,
            top_px, WIDTH_PX, bottom_px, WIDTH_PX);
    plot_text_write(file, LEFT_PX + WIDTH_PX / 2.0, bottom_px + 40, CENTRED,
                    plot->shares_x ? NULL : plot->x.label);
    plot_text_write(file, 18, top_px + frame->height_px / 2, UPRIGHT, plot->y.label);
}

/* Adds a point to a path. One that cannot be shown lifts the pen. */
static void draw_to(const struct frame *frame, double x, double y, bool *is_down)
{
    const double x_px = place_px(&frame->x, x), y_px = place_px(&frame->y, y);
    const bool is_shown = isfinite(x_px) && isfinite(y_px);
    if (is_shown)
        fprintf(frame->file, "%c%.1f %.1f", *is_down ? 'L' : 'M', x_px, y_px);
    *is_down = is_shown;
}

static void write_lines(const struct frame *frame, const struct plot_series *series)
{
    bool is_down = false;
    fprintf(frame->file, "<path %s %sd=\"",
            series->style == PLOT_AREA ? "stroke=\"none\" fill-rule=\"evenodd\"" : "fill=\"none\"",
            series->style == PLOT_DASHES ? "stroke-dasharray=\"6 4\" " : "");
    for (size_t i = 0; series->style != PLOT_POINTS && i < series->count; i++) {
        draw_to(frame, series->x[i], series->y[i], &is_down);
        if (series->style == PLOT_STEPS)
            draw_to(frame, series->x[i + 1], series->y[i], &is_down);
    }
    for (size_t i = 0; series->y_low && i < series->count; i++) {
        is_down = false;
        draw_to(frame, series->x[i], series->y_low[i], &is_down);
        draw_to(frame, series->x[i], series->y_high[i], &is_down);
    }
    fputs("\"/>\n", frame->file);
}

static void write_point(FILE *file, double x_px, double y_px)
{
    if (isfinite(x_px) && isfinite(y_px))
        fprintf(file, "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"2.2\"/>\n", x_px, y_px);
}

static void write_spans(const struct frame *frame, const struct plot_series *series)
{
    for (size_t i = 0; i < series->count; i++) {
        const double from_px = fmax(place_px(&frame->x, series->x[2 * i]), LEFT_PX);
        const double to_px = fmin(place_px(&frame->x, series->x[2 * i + 1]), LEFT_PX + WIDTH_PX);
        if (to_px <= from_px)
            continue;
        fprintf(frame->file, "<path d=\"M%.1f %.1fv%dH%.1fv-%dz\" stroke=\"white\"/>\n", from_px,
                frame->top_px, SPAN_PX, to_px, SPAN_PX);
        if ((double)strlen(series->texts[i]) * LETTER_PX < to_px - from_px)
            plot_text_write(frame->file, (from_px + to_px) / 2, frame->top_px + SPAN_PX - 5,
                            ON_COLOUR, series->texts[i]);
    }
}

static bool has_points(const struct plot_series *series)
{
    return series->style == PLOT_POINTS || series->style == PLOT_JOINED_POINTS;
}

static void write_key(FILE *file, const struct plot_series *series, double legend_px)
{
    static const char *const looks[] = {
        [PLOT_LINE] = "",
        [PLOT_DASHES] = " stroke-dasharray=\"6 4\"",
        [PLOT_JOINED_POINTS] = "",
        [PLOT_STEPS] = "",
        [PLOT_BAND] = " stroke-width=\"12\" opacity=\"0.15\"",
        [PLOT_AREA] = " stroke-width=\"12\"",
        [PLOT_SPANS] = " stroke-width=\"12\"",
    };
    const int key_px = LEFT_PX + WIDTH_PX + 14;
    if (looks[series->style])
        fprintf(file, "<path d=\"M%d %.1fh22\"%s/>\n", key_px, legend_px, looks[series->style]);
    if (has_points(series))
        write_point(file, key_px + 11, legend_px);
}

static void write_series(const struct frame *frame, const struct plot_series *series)
{
    FILE *file = frame->file;
    /* An inner picture clips what lies outside the axes. */
    fprintf(file,
            "<svg x=\"%d\" y=\"%.1f\" width=\"%d\" height=\"%.1f\" viewBox=\"%d %.1f %d %.1f\">\n",
            LEFT_PX, frame->top_px, WIDTH_PX, frame->height_px, LEFT_PX, frame->top_px, WIDTH_PX,
            frame->height_px);
    if (series->style == PLOT_SPANS)
        write_spans(frame, series);
    else if (series->style != PLOT_BAND)
        write_lines(frame, series);
    else if (isfinite(series->x[0]) && isfinite(series->x[1]))
        fprintf(file, "<path d=\"M%.1f %.1fv%.1fH%.1fV%.1fz\" stroke=\"none\" opacity=\"0.15\"/>\n",
                place_px(&frame->x, series->x[0]), frame->top_px, frame->height_px,
                place_px(&frame->x, series->x[1]), frame->top_px);
    for (size_t i = 0; has_points(series) && i < series->count; i++)
        write_point(file, place_px(&frame->x, series->x[i]), place_px(&frame->y, series->y[i]));
    fputs("</svg>\n", file);
}

static double height_px(const struct plot *plot)
{
    return plot->height_px > 0 ? plot->height_px : USUAL_HEIGHT_PX;
}

static unsigned colour_of(const struct plot_series *series, size_t position)
{
    const size_t index = series->colour > 0 ? (size_t)series->colour - 1 : position;
    unsigned colour = series->colour == PLOT_GREY ? grey : colours[index % COUNT_OF(colours)];
    for (unsigned shift = 0; shift < 24; shift += 8)
        colour += (unsigned)(series->paleness * (255 - (colour >> shift & 255))) << shift;
    return colour;
}

double plot_panel_write(FILE *file, const struct plot *plot, double top_px)
{
    const struct frame frame = {file, choose_scale(plot, &plot->x, LEFT_PX, LEFT_PX + WIDTH_PX),
                                choose_scale(plot, &plot->y, top_px + height_px(plot), top_px),
                                top_px, height_px(plot)};
    write_axes(&frame, plot);
    double legend_px = top_px + 10;
    for (size_t i = 0; i < plot->series_count; i++) {
        const struct plot_series *series = &plot->series[i];
        const unsigned colour = colour_of(series, i);
        fprintf(file, "<g stroke=\"#%06x\" fill=\"#%06x\" stroke-width=\"1.5\">\n", colour, colour);
        if (series->label)
            write_key(file, series, legend_px);
        write_series(&frame, series);
        fputs("</g>\n", file);
        plot_text_write(file, LEFT_PX + WIDTH_PX + 42, legend_px + 4, FROM_LEFT, series->label);
        legend_px += series->label ? 20 : 0;
    }
    return top_px + frame.height_px;
}
