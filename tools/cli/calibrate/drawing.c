#include "tools/cli/calibrate/drawing.h"

#include <stdlib.h>

#include "proto/memory.h"
#include "tools/cli/plot.h"

enum {
    MOST_PANELS = 5,
    MOST_SERIES = 5,
    MOST_ARRAYS = 32,
    CURVE_PLACES = 96,
    PANEL_HEIGHT_PX = 220,
};

#define PLACES_PER_KT 3.0

struct picture {
    struct plot panels[MOST_PANELS];
    struct plot_series series[MOST_PANELS][MOST_SERIES];
    size_t panel_count;
    double *arrays[MOST_ARRAYS];
    size_t array_count;
};

static double *new_array(struct picture *picture, size_t count)
{
    return picture->arrays[picture->array_count++] = memory_new(count + 1, sizeof(double));
}

static void add_panel(struct picture *picture, const char *title, struct plot_axis x,
                      struct plot_axis y)
{
    const size_t index = picture->panel_count++;
    picture->panels[index] = (struct plot){title, x, y, picture->series[index], 0, PANEL_HEIGHT_PX};
}

static void add_series(struct picture *picture, struct plot_series series)
{
    const size_t index = picture->panel_count - 1;
    picture->series[index][picture->panels[index].series_count++] = series;
}

/* Shots at the first one's speed, lined up by their centres. */
static void draw_curve(struct picture *picture, const struct shot_set *shots)
{
    const struct warm_shot *first = shots->each[0];
    const double top_u =
        (first->bins[1].high_V - first->parameters.centre_V) / first->parameters.thermal_V;
    double *u = new_array(picture, CURVE_PLACES), *widths = new_array(picture, CURVE_PLACES);
    double *counts = new_array(picture, CURVE_PLACES), *fitted = new_array(picture, CURVE_PLACES);
    double *arrived = new_array(picture, CURVE_PLACES), *misses = new_array(picture, CURVE_PLACES);
    const struct shot_bin *last = &first->bins[first->bin_count - 1];
    const double span = (first->bins[1].high_V - last->low_V) / first->parameters.thermal_V;
    const double per_kT = fmin(PLACES_PER_KT, CURVE_PLACES / (1.2 * span));
    const bool is_charge = readout_is_charge(first->readout);
    const double unit = is_charge ? warm_shot_yield(first) : 1;
    double most = 0;
    FOR_EACH_BIN (shots, shot, bin) {
        const double thermal_V = shot->parameters.thermal_V;
        const double middle =
            ((bin->high_V + bin->low_V) / 2 - shot->parameters.centre_V) / thermal_V;
        const double place = (top_u - middle) * per_kT,
                     width = (bin->high_V - bin->low_V) / thermal_V;
        if (bin == shot->bins || !warm_shots_share_speed(shot, first) ||
            !(place >= 0 && place < CURVE_PLACES))
            continue;
        const size_t i = (size_t)place;
        u[i] += middle * width;
        widths[i] += width;
        counts[i] += bin->counts;
        fitted[i] += bin->fitted;
        arrived[i] += bin->plasma + bin->dark;
    }
    size_t count = 0;
    for (size_t i = 0; i < CURVE_PLACES; i++) {
        if (widths[i] == 0)
            continue;
        u[count] = u[i] / widths[i];
        counts[count] = counts[i] / widths[i] / unit;
        fitted[count] = fitted[i] / widths[i] / unit;
        arrived[count] = arrived[i] / widths[i] / unit;
        most = fmax(most, arrived[count++]);
    }
    for (size_t i = 0; i < count; i++)
        misses[i] = fitted[i] > 0.01 * most ? 100 * (counts[i] / fitted[i] - 1) : NAN;

    const struct plot_axis x = {"barrier above the plasma's potential, in kT/q", false, true,
                                u[count - 1] - 0.5, u[0] + 0.5};
    add_panel(picture, is_charge ? "The mean shot" : "The mean shot: efficiency and dark rate", x,
              (struct plot_axis){is_charge ? "escapes per kT/q" : "counts per kT/q", true, false,
                                 1e-5 * most, 2 * most});
    add_series(picture, (struct plot_series){"recorded", PLOT_POINTS, count, u, counts});
    add_series(picture, (struct plot_series){"fitted", PLOT_LINE, count, u, fitted});
    if (!is_charge)
        add_series(picture,
                   (struct plot_series){"without dead time", PLOT_DASHES, count, u, arrived});
    add_panel(picture, "What the fit misses", x, (struct plot_axis){"recorded less fitted, %"});
    add_series(picture, (struct plot_series){NULL, PLOT_JOINED_POINTS, count, u, misses});
}

static void draw_gaps(struct picture *picture, const struct gap_view *view)
{
    double *edges_ns = new_array(picture, view->count + 1);
    for (size_t i = 0; i <= view->count; i++)
        edges_ns[i] = 1e9 * fmax(view->edges_s[i], 0);
    add_panel(picture, "Gaps between counts: dead time and clusters", (struct plot_axis){"gap, ns"},
              (struct plot_axis){"gaps"});
    add_series(picture,
               (struct plot_series){"recorded", PLOT_STEPS, view->count, edges_ns, view->gaps});
    add_series(picture, (struct plot_series){"if arrivals were random", PLOT_STEPS, view->count,
                                             edges_ns, view->random});
}

static void draw_spectra(struct picture *picture, const struct tail *tail)
{
    add_panel(picture, "Fluctuations: response time", (struct plot_axis){"frequency, Hz", true},
              (struct plot_axis){"power over Poisson's", true});
    for (int stage = 0; stage < 2; stage++) {
        const struct spectrum_view *view = &tail->views[stage];
        double *low = new_array(picture, view->count), *high = new_array(picture, view->count);
        for (size_t i = 0; i < view->count; i++) {
            low[i] = fmax(view->power[i] - view->error[i], view->power[i] / 3);
            high[i] = view->power[i] + view->error[i];
        }
        add_series(picture, (struct plot_series){stage ? "past the bend" : "in the rise",
                                                 PLOT_POINTS, view->count, view->frequency_Hz,
                                                 view->power, low, high, stage + 1});
        add_series(picture,
                   (struct plot_series){"fitted", PLOT_LINE, view->count, view->frequency_Hz,
                                        view->fitted, .colour = stage + 1});
    }
}

static void draw_lag(struct picture *picture, const struct calibration *calibration,
                     const struct shot_set *shots)
{
    double *speeds = new_array(picture, shots->count),
           *shifts_mV = new_array(picture, shots->count);
    double *line = new_array(picture, 4);
    for (size_t i = 0; i < shots->count; i++) {
        speeds[i] = shots->each[i]->speed_V_per_s;
        shifts_mV[i] = 1e3 * (calibration->onset_V - shots->each[i]->escape_centre_V);
        line[1] = fmax(line[1], 1.1 * speeds[i]);
    }
    line[3] = 1e3 * line[1] * calibration->findings[QUANTITY_LAG].estimate.value;
    add_panel(picture, "The onset against the ramp's speed: lag", (struct plot_axis){"speed, V/s"},
              (struct plot_axis){"late by, mV"});
    add_series(picture,
               (struct plot_series){"shots", PLOT_POINTS, shots->count, speeds, shifts_mV});
    add_series(picture, (struct plot_series){"fitted", PLOT_LINE, 2, line, line + 2});
}

void calibration_draw(FILE *file, const struct calibration *calibration,
                      const struct shot_set *shots)
{
    struct picture picture = {0};
    draw_curve(&picture, shots);
    if (calibration->gaps.count > 0)
        draw_gaps(&picture, &calibration->gaps);
    if (calibration->tail.views[0].count > 0)
        draw_spectra(&picture, &calibration->tail);
    if (calibration->findings[QUANTITY_LAG].standing == STANDING_MEASURED)
        draw_lag(&picture, calibration, shots);
    plot_write(file, picture.panels, picture.panel_count);
    for (size_t i = 0; i < picture.array_count; i++)
        free(picture.arrays[i]);
}
