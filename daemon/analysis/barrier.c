#include "daemon/analysis/barrier.h"

#include <gsl/gsl_interp.h>
#include <math.h>
#include <stdlib.h>

#include "daemon/analysis/electrodes.h"
#include "daemon/analysis/options.h"
#include "daemon/analysis/text_table.h"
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
    struct text_table table; /* The depth against volts or seconds. */
    gsl_interp *curve;
};

static bool parse_table(const char *text, struct barrier *barrier, struct error *error)
{
    struct text_table *table = &barrier->table;
    if (!text_table_parse(text, table, error))
        return false;
    for (size_t row = 0; row < table->count; row++)
        if (fabs(table->x[row]) + fabs(table->y[row]) >= 1e9)
            return FAIL(error, "the row \"%g %g\" is far too large", table->x[row], table->y[row]);
    return barrier->source != SOURCE_PROGRAMMED || table->x[table->count - 1] > 0 ||
           FAIL(error, "the table must end after the trigger, which is time 0");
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
    if (by_electrodes)
        barrier->table = (struct text_table){ELECTRODE_TABLE_ROWS,
                                             memory_new(ELECTRODE_TABLE_ROWS, sizeof(double)),
                                             memory_new(ELECTRODE_TABLE_ROWS, sizeof(double))};
    if (by_electrodes ? !electrodes_tabulate(text, settings_number(settings, "plasma.wall_radius"),
                                             barrier->table.x, barrier->table.y, error)
                      : !parse_table(text, barrier, error)) {
        settings_blame(settings, key, error);
        return false;
    }

    /* The temperature follows the slope, so it should be smooth; Steffen's never overshoots. */
    const size_t fewest = barrier->source == SOURCE_PROGRAMMED ? FEWEST_SAMPLED_ROWS : 3;
    barrier->curve =
        gsl_interp_alloc(barrier->table.count < fewest ? gsl_interp_linear : gsl_interp_steffen,
                         barrier->table.count);
    gsl_interp_init(barrier->curve, barrier->table.x, barrier->table.y, barrier->table.count);
    return true;
}

/* Data for another source than the chosen one would be ignored, and the temperature wrong. */
static bool check_choice(const struct settings *settings, const struct barrier *barrier,
                         struct error *error)
{
    const bool has_idle_electrodes =
        settings_text(settings, "barrier.electrodes") && options_model(settings) != TPAR_MODEL_TRAP;
    const char *unused = settings_text(settings, "barrier.table") ? "barrier.table"
                         : has_idle_electrodes                    ? "barrier.electrodes"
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
    text_table_free(&barrier->table);
    free(barrier);
}

static double look_up_V(const struct barrier *barrier, double argument)
{
    const double *x = barrier->table.x, *y = barrier->table.y;
    const size_t last = barrier->table.count - 1;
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
    return barrier->source == SOURCE_PROGRAMMED ? barrier->table.x[barrier->table.count - 1] : 0;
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
    return fmax(from, to) >= barrier->table.x[0] &&
           fmin(from, to) <= barrier->table.x[barrier->table.count - 1];
}
