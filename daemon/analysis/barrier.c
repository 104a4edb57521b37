#include "daemon/analysis/barrier.h"

#include <ctype.h>
#include <gsl/gsl_interp.h>
#include <gsl/gsl_sort_double.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/analysis/electrodes.h"
#include "proto/memory.h"

/* In the order of the words of barrier.source. */
enum source {
    SOURCE_MONITOR,
    SOURCE_LOOKUP,
    SOURCE_ELECTRODES,
    SOURCE_PROGRAMMED,
};

enum {
    FEWEST_SAMPLED_ROWS = 32 /* A shorter program lists corners, joined by straight lines. */
};

struct barrier {
    enum source source;
    double gain, offset_V;
    size_t row_count;
    double *argument, *depth_V; /* The argument, volts or seconds, rises. */
    gsl_interp *curve;
};

static void reserve_rows(struct barrier *barrier, size_t count)
{
    barrier->argument = memory_new(2 * count, sizeof(double));
    barrier->depth_V = barrier->argument + count;
}

static bool parse_table(const char *text, struct barrier *barrier, struct error *error)
{
    reserve_rows(barrier, strlen(text) / 3 + 1);
    while (*text) {
        char *middle, *end;
        const size_t row = barrier->row_count++;
        barrier->argument[row] = strtod(text, &middle);
        barrier->depth_V[row] = strtod(middle, &end);
        const bool has_two = middle > text && end > middle;
        while (isspace((unsigned char)*end))
            end++;
        if (!has_two || !(fabs(barrier->argument[row]) + fabs(barrier->depth_V[row]) < 1e9) ||
            (*end && *end != ','))
            return FAIL(error, "row %zu is not two plain numbers, as in \"0 10, 0.5 0\"", row + 1);
        text = *end ? end + 1 : end;
    }
    if (barrier->row_count < 2)
        return FAIL(error, "the table needs at least two rows");
    gsl_sort2(barrier->argument, 1, barrier->depth_V, 1, barrier->row_count);
    for (size_t row = 1; row < barrier->row_count; row++)
        if (barrier->argument[row] == barrier->argument[row - 1])
            return FAIL(error, "two rows are for the same value, %g", barrier->argument[row]);
    if (barrier->source == SOURCE_PROGRAMMED && barrier->argument[barrier->row_count - 1] <= 0)
        return FAIL(error, "the table must end after the trigger, which is time 0");
    return true;
}

static bool fill_table(const struct settings *settings, struct barrier *barrier,
                       struct error *error)
{
    const bool by_electrodes = barrier->source == SOURCE_ELECTRODES;
    const char *key = by_electrodes ? "barrier.electrodes" : "barrier.table";
    const char *text = settings_text(settings, key);
    if (!text) {
        error_set(error, "this needs %s", by_electrodes ? key : "barrier.table_file");
        settings_blame(settings, "barrier.source", error);
        return false;
    }
    if (by_electrodes) {
        barrier->row_count = ELECTRODE_TABLE_ROWS;
        reserve_rows(barrier, ELECTRODE_TABLE_ROWS);
    }
    if (by_electrodes ? !electrodes_tabulate(text, settings_number(settings, "plasma.wall_radius"),
                                             barrier->argument, barrier->depth_V, error)
                      : !parse_table(text, barrier, error)) {
        settings_blame(settings, key, error);
        return false;
    }

    /* The temperature follows the slope, so it should be smooth; Steffen's never overshoots. */
    const size_t fewest = barrier->source == SOURCE_PROGRAMMED ? FEWEST_SAMPLED_ROWS : 3;
    barrier->curve = gsl_interp_alloc(
        barrier->row_count < fewest ? gsl_interp_linear : gsl_interp_steffen, barrier->row_count);
    gsl_interp_init(barrier->curve, barrier->argument, barrier->depth_V, barrier->row_count);
    return true;
}

/* Data for another source than the chosen one would be ignored, and the temperature wrong. */
static bool check_choice(const struct settings *settings, const struct barrier *barrier,
                         struct error *error)
{
    const char *unused = settings_text(settings, "barrier.table")        ? "barrier.table"
                         : settings_text(settings, "barrier.electrodes") ? "barrier.electrodes"
                                                                         : NULL;
    if (barrier->gain == 0) {
        error_set(error, "it cannot be zero");
        settings_blame(settings, "barrier.gain", error);
        return false;
    }
    if (barrier->source == SOURCE_MONITOR && unused && settings_is_chosen(settings, unused) &&
        !settings_is_chosen(settings, "barrier.source")) {
        error_set(error, "set barrier.source too, to say how it is to be used");
        settings_blame(settings, unused, error);
        return false;
    }
    return true;
}

struct barrier *barrier_new(const struct settings *settings, struct error *error)
{
    struct barrier *barrier = memory_new(1, sizeof *barrier);
    barrier->source = (enum source)settings_word(settings, "barrier.source");
    barrier->gain = settings_number(settings, "barrier.gain");
    barrier->offset_V = settings_number(settings, "barrier.offset");
    if (check_choice(settings, barrier, error) &&
        (barrier->source == SOURCE_MONITOR || fill_table(settings, barrier, error)))
        return barrier;
    barrier_free(barrier);
    return NULL;
}

void barrier_free(struct barrier *barrier)
{
    if (!barrier)
        return;
    gsl_interp_free(barrier->curve);
    free(barrier->argument);
    free(barrier);
}

static double look_up_V(const struct barrier *barrier, double argument)
{
    const double *x = barrier->argument, *y = barrier->depth_V;
    const size_t last = barrier->row_count - 1;
    if (argument >= x[0] && argument <= x[last])
        return gsl_interp_eval(barrier->curve, x, y, argument, NULL);
    const size_t end = argument < x[0] ? 0 : last, next = end ? last - 1 : 1;
    if (barrier->source == SOURCE_PROGRAMMED)
        return y[end];
    return y[end] + (y[next] - y[end]) * (argument - x[end]) / (x[next] - x[end]);
}

static bool has_voltage_table(const struct barrier *barrier)
{
    return barrier->source == SOURCE_LOOKUP || barrier->source == SOURCE_ELECTRODES;
}

static double electrode_V(const struct barrier *barrier, double monitor_V)
{
    return barrier->gain * monitor_V + barrier->offset_V;
}

double barrier_at_monitor(const struct barrier *barrier, double monitor_V)
{
    const double volts = electrode_V(barrier, monitor_V);
    return has_voltage_table(barrier) ? look_up_V(barrier, volts) : volts;
}

double barrier_programmed_duration_s(const struct barrier *barrier)
{
    return barrier->source == SOURCE_PROGRAMMED ? barrier->argument[barrier->row_count - 1] : 0;
}

double barrier_at_time(const struct barrier *barrier, double time_s)
{
    return look_up_V(barrier, time_s);
}

bool barrier_table_covers(const struct barrier *barrier, double from, double to)
{
    if (barrier->source == SOURCE_MONITOR)
        return true;
    if (has_voltage_table(barrier)) {
        from = electrode_V(barrier, from);
        to = electrode_V(barrier, to);
    }
    return fmax(from, to) >= barrier->argument[0] &&
           fmin(from, to) <= barrier->argument[barrier->row_count - 1];
}
