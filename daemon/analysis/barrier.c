#include "daemon/analysis/barrier.h"

#include <gsl/gsl_interp.h>
#include <math.h>
#include <stdlib.h>

#include "daemon/analysis/electrodes.h"
#include "daemon/analysis/options.h"
#include "daemon/analysis/ramp/samples_kind.h"
#include "daemon/analysis/text_table.h"
#include "proto/memory.h"

/* In the order of the words of barrier.source. */
enum source {
    SOURCE_MONITOR,
    SOURCE_LOOKUP,
    SOURCE_ELECTRODES,
    SOURCE_PROGRAMMED,
    SOURCE_DEPTH,
};

/* In the order of the words of barrier.program. */
enum program {
    PROGRAM_AUTO,
    PROGRAM_DEPTH,
    PROGRAM_ELECTRODE,
};

#define SETTLING_CONSTANTS 5.0 /* A filter has then made all but 1% of a move. */

enum {
    FEWEST_SAMPLED_ROWS = 32 /* A shorter program lists corners, joined by straight lines. */
};

/* Unused while it has no rows. */
struct smooth_table {
    struct text_table rows;
    gsl_interp *curve;
};

struct barrier {
    double gain, offset_V;
    enum tpar_polarity polarity;
    struct monitoring monitoring;
    double *filter_lags_V; /* At each row of the program: the filter's output less its input. */
    struct smooth_table program; /* Against seconds. */
    struct smooth_table depths;  /* Against the electrode's volts. */

    /* For the trap model. `depth_sign` is 0 unless the source gives the well's depth. */
    struct well *well;
    double depth_sign;
};

/* The temperature follows the slope, so it should be smooth; Steffen's never overshoots. */
static void smoothen(struct smooth_table *table, bool has_corners)
{
    const struct text_table *rows = &table->rows;
    table->curve =
        gsl_interp_alloc(has_corners ? gsl_interp_linear : gsl_interp_steffen, rows->count);
    gsl_interp_init(table->curve, rows->x, rows->y, rows->count);
}

static bool parse_rows(const char *text, bool is_program, struct text_table *rows,
                       struct error *error)
{
    if (!text_table_parse(text, rows, error))
        return false;
    for (size_t i = 0; i < rows->count; i++)
        if (fabs(rows->x[i]) + fabs(rows->y[i]) >= 1e9)
            return FAIL(error, "the row \"%g %g\" is far too large", rows->x[i], rows->y[i]);
    return !is_program || rows->x[rows->count - 1] > 0 ||
           FAIL(error, "the table must end after the trigger, which is time 0");
}

static bool blame(const struct settings *settings, const char *key, struct error *error)
{
    settings_blame(settings, key, error);
    return false;
}

static bool program_has_corners(const struct settings *settings, const struct text_table *rows)
{
    const enum samples_kind kind = (enum samples_kind)settings_word(settings, "ramp.samples");
    return rows->count < FEWEST_SAMPLED_ROWS || kind == SAMPLES_EXACT ||
           (kind == SAMPLES_AUTO && samples_are_exact(rows->y, rows->count));
}

static bool read_table(const struct settings *settings, bool is_program, struct smooth_table *table,
                       struct error *error)
{
    const char *text = settings_text(settings, "barrier.table");
    if (!text) {
        error_set(error, "this needs barrier.table_file");
        return blame(settings, "barrier.source", error);
    }
    if (!parse_rows(text, is_program, &table->rows, error))
        return blame(settings, "barrier.table", error);
    const struct text_table *rows = &table->rows;
    smoothen(table, is_program ? program_has_corners(settings, rows) : rows->count < 3);
    return true;
}

/* The voltages tell the sign of charge here, since the depth is the same for both.
 * `key` is the setting that asks for it. */
static bool tabulate_well(const struct settings *settings, const char *key,
                          struct smooth_table *table, struct error *error)
{
    if (!settings_text(settings, "barrier.electrodes")) {
        error_set(error, "this needs barrier.electrodes");
        return blame(settings, key, error);
    }
    struct well *well = electrodes_well(settings, 0, error);
    if (!well)
        return false;
    table->rows = (struct text_table){WELL_ROWS, memory_new(WELL_ROWS, sizeof(double)),
                                      memory_new(WELL_ROWS, sizeof(double))};
    for (size_t i = 0; i < WELL_ROWS; i++) {
        table->rows.x[i] = well->ramp_V[i];
        table->rows.y[i] = well->charge_sign * well->depth_V[i];
    }
    free(well);
    smoothen(table, false);
    return true;
}

static bool lead_to_depth(const struct settings *settings, enum source source,
                          struct barrier *barrier, struct error *error)
{
    barrier->polarity = options_polarity(settings);
    if (source == SOURCE_LOOKUP)
        return read_table(settings, false, &barrier->depths, error);
    if (source == SOURCE_ELECTRODES)
        return tabulate_well(settings, "barrier.source", &barrier->depths, error);
    if (source == SOURCE_PROGRAMMED &&
        settings_word(settings, "barrier.program") == PROGRAM_ELECTRODE)
        return tabulate_well(settings, "barrier.program", &barrier->depths, error);
    return true;
}

/* The sign of a program's depths, or 0 if it holds the electrode's voltage. */
static double program_depth_sign(const struct settings *settings, const struct barrier *barrier)
{
    const struct text_table *rows = &barrier->program.rows;
    double largest_V = 0;
    for (size_t i = 0; i < rows->count; i++)
        largest_V = fabs(rows->y[i]) > fabs(largest_V) ? rows->y[i] : largest_V;
    const enum program program = (enum program)settings_word(settings, "barrier.program");
    const bool is_depth = program == PROGRAM_AUTO ? electrodes_allow_depth(barrier->well, largest_V)
                                                  : program == PROGRAM_DEPTH;
    return is_depth ? copysign(1, largest_V) : 0;
}

static bool lead_to_ramp(const struct settings *settings, enum source source,
                         struct barrier *barrier, struct error *error)
{
    if (!settings_text(settings, "barrier.electrodes")) {
        error_set(error, "the trap model needs the electrodes");
        return blame(settings, "fit.model", error);
    }
    const struct well *well = barrier->well =
        electrodes_well(settings, options_charge_sign(settings), error);
    if (!well)
        return false;
    if (well->opens)
        barrier->polarity = well->ramp_sign < 0 ? TPAR_POLARITY_NEGATIVE : TPAR_POLARITY_POSITIVE;
    const enum tpar_polarity stated = options_polarity(settings);
    if (source == SOURCE_PROGRAMMED)
        barrier->depth_sign = program_depth_sign(settings, barrier);
    else if (source == SOURCE_DEPTH && stated == TPAR_POLARITY_AUTO)
        barrier->depth_sign = well->charge_sign;
    else if (source == SOURCE_DEPTH)
        barrier->depth_sign = stated == TPAR_POLARITY_POSITIVE ? 1 : -1;
    return true;
}

/* Data for another source than the chosen one would be ignored, and the temperature wrong. */
static bool check_choice(const struct settings *settings, bool is_trap, struct error *error)
{
    const char *unused = settings_text(settings, "barrier.table") ? "barrier.table"
                         : settings_text(settings, "barrier.electrodes") && !is_trap
                             ? "barrier.electrodes"
                             : NULL;
    if (settings_number(settings, "barrier.gain") == 0) {
        error_set(error, "it cannot be zero");
        return blame(settings, "barrier.gain", error);
    }
    if (settings_word(settings, "barrier.source") == SOURCE_MONITOR && unused &&
        settings_is_chosen(settings, unused) && !settings_is_chosen(settings, "barrier.source")) {
        error_set(error, "set barrier.source too, to say how it is to be used");
        return blame(settings, unused, error);
    }
    return true;
}

/* The filter's output less its input, some time after a row. The input is taken to go straight to
 * the next row, and to hold after the last. */
static double filter_lag_V(const struct barrier *barrier, size_t row, double elapsed_s)
{
    const struct text_table *rows = &barrier->program.rows;
    const double filter_s = barrier->monitoring.filter_s, decay = expm1(-elapsed_s / filter_s);
    const double slope_V_per_s = row + 1 < rows->count ? (rows->y[row + 1] - rows->y[row]) /
                                                             (rows->x[row + 1] - rows->x[row])
                                                       : 0;
    return barrier->filter_lags_V[row] * (1 + decay) + slope_V_per_s * filter_s * decay;
}

static bool read_program(const struct settings *settings, struct barrier *barrier,
                         struct error *error)
{
    if (!read_table(settings, true, &barrier->program, error))
        return false;
    const struct text_table *rows = &barrier->program.rows;
    if (barrier->monitoring.filter_s > 0)
        barrier->filter_lags_V = memory_new(rows->count, sizeof(double));
    for (size_t i = 1; barrier->filter_lags_V && i < rows->count; i++)
        barrier->filter_lags_V[i] = filter_lag_V(barrier, i - 1, rows->x[i] - rows->x[i - 1]);
    return true;
}

struct barrier *barrier_new(const struct settings *settings, struct error *error)
{
    struct barrier *barrier = memory_new(1, sizeof *barrier);
    barrier->gain = settings_number(settings, "barrier.gain");
    barrier->offset_V = settings_number(settings, "barrier.offset");
    barrier->monitoring = (struct monitoring){
        settings_number(settings, "barrier.filter"), settings_number(settings, "ramp.delay"),
        settings_word(settings, "ramp.samples") == SAMPLES_EXACT};
    const enum source source = (enum source)settings_word(settings, "barrier.source");
    const bool is_trap = options_model(settings) == TPAR_MODEL_TRAP;
    if (check_choice(settings, is_trap, error) &&
        (source != SOURCE_PROGRAMMED || read_program(settings, barrier, error)) &&
        (is_trap ? lead_to_ramp : lead_to_depth)(settings, source, barrier, error))
        return barrier;
    barrier_free(barrier);
    return NULL;
}

void barrier_free(struct barrier *barrier)
{
    if (!barrier)
        return;
    gsl_interp_free(barrier->program.curve);
    gsl_interp_free(barrier->depths.curve);
    text_table_free(&barrier->program.rows);
    text_table_free(&barrier->depths.rows);
    free(barrier->filter_lags_V);
    free(barrier->well);
    free(barrier);
}

/* It goes straight on beyond its ends. */
static double look_up_V(const struct smooth_table *table, double argument)
{
    const double *x = table->rows.x, *y = table->rows.y;
    const size_t last = table->rows.count - 1;
    if (argument >= x[0] && argument <= x[last])
        return gsl_interp_eval(table->curve, x, y, argument, NULL);
    const size_t end = argument < x[0] ? 0 : last, next = end ? last - 1 : 1;
    return y[end] + (y[next] - y[end]) * (argument - x[end]) / (x[next] - x[end]);
}

/* From what the monitor or the program gives. */
static double converted_V(const struct barrier *barrier, double given_V)
{
    if (barrier->depths.curve)
        return look_up_V(&barrier->depths, given_V);
    return barrier->depth_sign ? well_ramp_V(barrier->well, barrier->depth_sign * given_V)
                               : given_V;
}

static double scaled_V(const struct barrier *barrier, double monitor_V)
{
    return barrier->gain * monitor_V + barrier->offset_V;
}

enum tpar_polarity barrier_polarity(const struct barrier *barrier)
{
    return barrier->polarity;
}

struct monitoring barrier_monitoring(const struct barrier *barrier)
{
    return barrier->monitoring;
}

double barrier_lag_s(const struct barrier *barrier)
{
    return fmax(barrier->monitoring.delay_s + SETTLING_CONSTANTS * barrier->monitoring.filter_s, 0);
}

double barrier_at_monitor(const struct barrier *barrier, double monitor_V)
{
    const double volts = scaled_V(barrier, monitor_V);
    return barrier->program.curve ? volts : converted_V(barrier, volts);
}

double barrier_programmed_duration_s(const struct barrier *barrier)
{
    const struct text_table *rows = &barrier->program.rows;
    return rows->count > 0 ? rows->x[rows->count - 1] : 0;
}

double barrier_at_time(const struct barrier *barrier, double time_s)
{
    const struct text_table *rows = &barrier->program.rows;
    const size_t last = rows->count - 1;
    const double own_s = time_s - barrier->monitoring.delay_s;
    if (own_s < rows->x[0])
        return converted_V(barrier, rows->y[0]);
    double given_V = own_s > rows->x[last] ? rows->y[last] : look_up_V(&barrier->program, own_s);
    if (barrier->filter_lags_V) {
        const size_t row = gsl_interp_bsearch(rows->x, own_s, 0, rows->count);
        given_V += filter_lag_V(barrier, row, own_s - rows->x[row]);
    }
    return converted_V(barrier, given_V);
}

bool barrier_table_covers(const struct barrier *barrier, double from, double to)
{
    const struct text_table *rows = &barrier->program.rows;
    if (rows->count == 0) {
        rows = &barrier->depths.rows;
        from = scaled_V(barrier, from);
        to = scaled_V(barrier, to);
    } else {
        from -= barrier->monitoring.delay_s + SETTLING_CONSTANTS * barrier->monitoring.filter_s;
        to -= barrier->monitoring.delay_s;
    }
    return rows->count == 0 ||
           (fmax(from, to) >= rows->x[0] && fmin(from, to) <= rows->x[rows->count - 1]);
}

bool barrier_is_ramp(const struct barrier *barrier)
{
    return barrier->well;
}
