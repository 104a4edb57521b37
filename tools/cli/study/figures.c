#include "tools/cli/study/figures.h"

#include <assert.h>
#include <math.h>

#include "tools/cli/plot.h"

enum {
    MAX_LINES = PART_MAX_SERIES + 2,
    PANEL_HEIGHT_PX = 260,
};

enum statistic {
    STATISTIC_BIAS,
    STATISTIC_SCATTER,
    STATISTIC_COVERAGE,
    STATISTIC_BINNING_SHIFT,
};

/* A plot with the numbers that it points to, in percent. */
struct panel {
    struct plot plot;
    struct plot_series lines[MAX_LINES];
    struct numbers {
        double x[SERIES_MAX_POINTS], y[SERIES_MAX_POINTS];
        double low[SERIES_MAX_POINTS], high[SERIES_MAX_POINTS];
    } numbers[MAX_LINES];
};

struct subject {
    const struct plan *plan;
    const struct summary *summaries;
    enum part part;
    size_t first; /* Point. */
};

static const struct {
    const char *title, *x_label;
    enum statistic statistics[2];
} layouts[] = {
    [PART_PLASMAS] = {"Density and radius: Beck fit of 0.25 N_cyl, 1 cm",
                      "temperature (K)",
                      {STATISTIC_SCATTER, STATISTIC_BIAS}},
    [PART_WINDOWS] = {"Windows and estimators, 1 cm",
                      "temperature (K)",
                      {STATISTIC_SCATTER, STATISTIC_BIAS}},
    [PART_COVERAGE] = {"The 68.3% interval, 1 cm",
                       "temperature (K)",
                       {STATISTIC_COVERAGE, STATISTIC_SCATTER}},
    [PART_BIN_WIDTH] = {"Bin width at 2.66 K and 1 cm",
                        "bin width (least gaps between escapes)",
                        {STATISTIC_BINNING_SHIFT, STATISTIC_BIAS}},
    [PART_NOISE] = {"Known background at 2.66 K and 1 cm",
                    "background (counts per kT/q)",
                    {STATISTIC_SCATTER, STATISTIC_BIAS}},
    [PART_TRAP] = {"The trap model in the standard trap",
                   "temperature (K)",
                   {STATISTIC_BIAS, STATISTIC_COVERAGE}},
};

static const struct plot_axis y_axes[] = {
    [STATISTIC_BIAS] = {"bias (%)"},
    [STATISTIC_SCATTER] = {"scatter (%)", .logarithmic = true},
    [STATISTIC_COVERAGE] = {"shots that cover the truth (%)", .min = 55, .max = 85},
    [STATISTIC_BINNING_SHIFT] = {"shift from very fine bins, rms (%)", .logarithmic = true},
};

/* Adds a line with the x of the series that begins at `first`; the caller fills in the rest. */
static struct numbers *add_line(struct panel *panel, const struct plan *plan, size_t first,
                                struct plot_series line)
{
    assert(panel->plot.series_count < MAX_LINES);
    struct numbers *numbers = &panel->numbers[panel->plot.series_count];
    line.count = plan_series_length(plan, first);
    line.x = numbers->x;
    line.y = numbers->y;
    if (line.style == PLOT_JOINED_POINTS) {
        line.y_low = numbers->low;
        line.y_high = numbers->high;
    }
    for (size_t i = 0; i < line.count; i++)
        numbers->x[i] = plan->points[first + i].value;
    panel->lines[panel->plot.series_count++] = line;
    return numbers;
}

static void add_series(struct panel *panel, const struct subject *subject, size_t first,
                       enum statistic statistic)
{
    const struct plot_series line = {subject->plan->points[first].series->label,
                                     PLOT_JOINED_POINTS};
    struct numbers *numbers = add_line(panel, subject->plan, first, line);
    for (size_t i = 0; i < plan_series_length(subject->plan, first); i++) {
        const struct summary *summary = &subject->summaries[first + i];
        const double with_error[][2] = {
            [STATISTIC_BIAS] = {summary->bias, summary->bias_error},
            [STATISTIC_SCATTER] = {summary->scatter, summary->scatter_error},
            [STATISTIC_COVERAGE] = {summary->coverage, summary->coverage_error},
            [STATISTIC_BINNING_SHIFT] = {summary->binning_shift, NAN},
        };
        numbers->y[i] = 100 * with_error[statistic][0];
        numbers->low[i] = numbers->y[i] - 100 * with_error[statistic][1];
        numbers->high[i] = numbers->y[i] + 100 * with_error[statistic][1];
    }
}

static void add_level(struct panel *panel, const char *label, double percent)
{
    struct numbers *numbers = &panel->numbers[panel->plot.series_count];
    *numbers = (struct numbers){.x = {INFINITY, 0}, .y = {percent, percent}};
    for (size_t i = 0; i < panel->plot.series_count; i++) {
        for (size_t j = 0; j < panel->lines[i].count; j++) {
            const double x = panel->lines[i].x[j];
            numbers->x[0] = x > 0 ? fmin(numbers->x[0], x) : numbers->x[0];
            numbers->x[1] = fmax(numbers->x[1], x);
        }
    }
    panel->lines[panel->plot.series_count++] =
        (struct plot_series){label, PLOT_DASHES, 2, numbers->x, numbers->y, .colour = PLOT_GREY};
}

/* What the scatter of the part's first series is expected to follow. */
static void add_law(struct panel *panel, const struct subject *subject)
{
    const bool is_noise = subject->part == PART_NOISE;
    const struct plot_series line = {is_noise ? "sum in quadrature" : "1 / sqrt(counts)", PLOT_LINE,
                                     .colour = PLOT_GREY};
    struct numbers *numbers = add_line(panel, subject->plan, subject->first, line);
    const double quiet = subject->summaries[subject->first].scatter;
    const double gamma =
        is_noise ? summary_noise_gamma(subject->plan, subject->summaries, subject->first) : 0;
    for (size_t i = 0; i < plan_series_length(subject->plan, subject->first); i++) {
        const struct point *point = &subject->plan->points[subject->first + i];
        const double counts = point->series->window_share * sim_cylinder_count(&point->plasma);
        numbers->y[i] = 100 * sqrt(is_noise ? quiet * quiet + gamma * point->value : 1 / counts);
    }
}

static void fill_panel(struct panel *panel, const struct subject *subject, enum statistic statistic)
{
    const struct plan *plan = subject->plan;
    panel->plot = (struct plot){.x = {layouts[subject->part].x_label, .logarithmic = true},
                                .y = y_axes[statistic],
                                .series = panel->lines,
                                .height_px = PANEL_HEIGHT_PX};
    for (size_t i = subject->first;
         i < plan->point_count && plan->points[i].series->part == subject->part;
         i += plan_series_length(plan, i))
        add_series(panel, subject, i, statistic);

    if (statistic == STATISTIC_BIAS)
        add_level(panel, NULL, 0);
    if (statistic == STATISTIC_COVERAGE)
        add_level(panel, "68.3%", 68.3);
    if (statistic == STATISTIC_SCATTER && subject->part <= PART_WINDOWS)
        add_level(panel, "10%", 10);
    if (statistic == STATISTIC_SCATTER && subject->part != PART_WINDOWS)
        add_law(panel, subject);
}

void figure_write_part(FILE *file, const struct plan *plan, const struct summary *summaries,
                       enum part part)
{
    struct subject subject = {plan, summaries, part};
    while (plan->points[subject.first].series->part != part)
        subject.first++;
    struct panel upper, lower;
    fill_panel(&upper, &subject, layouts[part].statistics[0]);
    fill_panel(&lower, &subject, layouts[part].statistics[1]);
    upper.plot.title = layouts[part].title;
    plot_write(file, (const struct plot[]){upper.plot, lower.plot}, 2);
}

void figure_write_example(FILE *file, double true_K, const struct fit_result *result,
                          const struct tpar_curve *curve)
{
    char title[128];
    if (result->status == TPAR_OK)
        snprintf(title, sizeof title, "One shot at %g K: %.3g K (%.3g to %.3g) from %.0f counts",
                 true_K, result->temperature.value_K, result->temperature.low_K,
                 result->temperature.high_K, result->counts_used);
    else
        snprintf(title, sizeof title, "One shot at %g K: %s", true_K,
                 tpar_status_name(result->status));

    double centres_V[TPAR_CURVE_MAX_BINS];
    for (size_t i = 0; i < curve->bin_count; i++)
        centres_V[i] = (curve->edges_V[i] + curve->edges_V[i + 1]) / 2;
    const double window_V[] = {result->window_high_V, result->window_low_V};
    const struct plot_series lines[] = {
        {"window", PLOT_BAND, .x = window_V, .colour = PLOT_GREY},
        {"escapes", PLOT_STEPS, curve->bin_count, curve->edges_V, curve->counts, .colour = 1},
        {"Beck fit", PLOT_LINE, curve->bin_count, centres_V, curve->fitted, .colour = 2},
    };
    const struct plot plot = {title,
                              {"barrier (V)", .reversed = true},
                              {"counts in a bin", .logarithmic = true},
                              lines,
                              3};
    plot_write(file, &plot, 1);
}
